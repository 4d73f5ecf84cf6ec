using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using StackExchange.Redis;
using Topics.Hosting.Clustering;
using Topics.Hosting.Settings;

namespace Topics.Cli.Serve;

/// <summary>Tells a newcomer where the hub is and what to try.</summary>
internal static class Banner
{
    public static void ShowWhenReady(WebApplication app) =>
        app.Lifetime.ApplicationStarted.Register(() => _ = ShowAsync(app));

    private static async Task ShowAsync(WebApplication app)
    {
        await app.Services.GetRequiredService<ClusterWatch>().Ready;
        var settings = app.Services.GetRequiredService<HubSettings>();
        var url = WithCallableHost(app.Urls.First());
        var tokenHeader = settings.Access.IsOpen ? "" : " -H \"Authorization: Bearer $TOPICS_TOKEN\"";
        Console.WriteLine(
            $"""
            Topics is listening on {string.Join(" and ", app.Urls)}
            Data is in {DescribeStore(settings)}

            Open that address in a browser, or try these in two terminals:
              curl -N{tokenHeader} {url}/subscribe/news
              curl -d hello{tokenHeader} {url}/publish/news
            """
        );
    }

    // An address that means "every interface" is one to listen on, not one to call.
    private static string WithCallableHost(string url) =>
        url.Replace("[::]", "localhost", StringComparison.Ordinal)
            .Replace("0.0.0.0", "localhost", StringComparison.Ordinal);

    private static string DescribeStore(HubSettings settings)
    {
        if (settings.Cluster.Redis is not { } redis)
        {
            return Path.GetFullPath(settings.DataDirectory);
        }

        var addresses = string.Join(", ", redis.EndPoints.Select(EndPointCollection.ToString));
        return $"Redis at {addresses}, cluster '{settings.Cluster.Id}'";
    }
}
