using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using StackExchange.Redis;
using Topics.Hosting.Clustering;
using Topics.Hosting.Settings;

namespace Topics.Cli.Serve;

/// <summary>Tells a newcomer where the hub is and what to try.</summary>
internal static class Banner
{
    public static WebApplication ShowWhenReady(WebApplication app)
    {
        app.Lifetime.ApplicationStarted.Register(() => _ = ShowAsync(app));
        return app;
    }

    private static async Task ShowAsync(WebApplication app)
    {
        await app.Services.GetRequiredService<ClusterWatch>().Ready;
        var settings = app.Services.GetRequiredService<HubSettings>();
        var url = app
            .Urls.First()
            .Replace("[::]", "localhost", StringComparison.Ordinal)
            .Replace("0.0.0.0", "localhost", StringComparison.Ordinal);
        var data = settings.Cluster.Redis is { } redis
            ? $"Redis at {string.Join(", ", redis.EndPoints.Select(EndPointCollection.ToString))}, cluster '{settings.Cluster.Id}'"
            : Path.GetFullPath(settings.DataDirectory);
        var token = settings.Access.IsOpen ? "" : " -H \"Authorization: Bearer $TOPICS_TOKEN\"";
        Console.WriteLine(
            $"""
            Topics is listening on {string.Join(" and ", app.Urls)}
            Data is in {data}

            Open that address in a browser, or try these in two terminals:
              curl -N{token} {url}/subscribe/news
              curl -d hello{token} {url}/publish/news
            """
        );
    }
}
