using System.Net;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using Topics.AspNetCore;
using Topics.Gateway;
using Topics.Silo;

namespace Topics.Tests.Embedding;

/// <summary>The hub leaves the rest of the app alone.</summary>
public sealed class NeighbourTests
{
    [Fact]
    public void It_adds_no_service_of_the_framework_and_changes_no_options_or_configuration()
    {
        using var folder = new TempFolder();
        var builder = TestApp.CreateBuilder(folder);
        using var configuration = builder.Configuration;
        var services = builder.Services.ToList();
        var settings = configuration.AsEnumerable().ToList();

        builder.AddTopics();
        builder.AddTopics();

        Assert.Equal(services, builder.Services.Take(services.Count));
        Assert.Equal(
            ["NodeKeeper", nameof(IHostedService), nameof(ITopicPublisher)],
            builder.Services.Skip(services.Count).Select(service => service.ServiceType.Name)
        );
        Assert.Equal(settings, configuration.AsEnumerable());
    }

    [Fact]
    public async Task The_routes_errors_documents_and_log_of_the_app_stay_its_own()
    {
        // A direct call would bring in the comments of all that the tests reference, where Program is there twice.
        Func<IServiceCollection, IServiceCollection> addOpenApi = OpenApiServiceCollectionExtensions.AddOpenApi;
        await using var app = await TestApp.StartAsync(
            new()
            {
                Build = builder => addOpenApi(builder.Services).AddHealthChecks(),
                Map = app =>
                {
                    app.UseExceptionHandler(errors => errors.Run(context => context.Response.WriteAsync("sorry")));
                    app.MapTopics("/events");
                    app.MapOpenApi();
                    app.MapHealthChecks("/healthz");
                    app.MapPost("/orders", () => Results.Accepted());
                    app.MapGet("/broken", IResult () => throw new InvalidOperationException());
                    app.MapFallback(() => "fallback");
                },
            }
        );
        await app.Hub.PublishAsync("news", "hello");

        var order = await app.SendAsync("POST", "/orders", null, "Origin: https://other.example", "Host: shop.example");
        Assert.Equal(HttpStatusCode.Accepted, order.Status);
        Assert.Equal("Kestrel", order.Header("Server"));
        Assert.Equal("sorry", (await app.SendAsync("GET", "/broken")).Body);
        Assert.Equal("Healthy", (await app.SendAsync("GET", "/healthz")).Body);
        Assert.Equal("fallback", (await app.SendAsync("GET", "/metrics")).Body);

        var paths = (await app.GetAsync("/openapi/v1.json")).GetProperty("paths");
        Assert.Equal(["/broken", "/orders"], paths.EnumerateObject().Select(path => path.Name).Order());
        await Wait.UntilAsync(() => app.Log.Has("/events/publish/news - 200"), "the app logs the whole path");
        Assert.False(app.Log.Has("Orleans"));
        Assert.Single(app.Log.Lines, line => line.Contains("Application started", StringComparison.Ordinal));
    }

    [Fact]
    public async Task The_JSON_options_of_the_app_shape_its_events_but_not_the_replies_of_the_hub()
    {
        await using var app = await TestApp.StartAsync(
            new()
            {
                Build = builder =>
                    builder.Services.ConfigureHttpJsonOptions(json =>
                        json.SerializerOptions.PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseUpper
                    ),
            }
        );

        await app.Publisher.PublishJsonAsync("orders", new { OrderId = 7 });

        Assert.Equal(["""{"ORDER_ID":7}"""], await app.Hub.StoredAsync("orders"));
    }

    [Fact]
    public async Task An_app_may_run_Orleans_of_its_own()
    {
        await using var app = await TestApp.StartAsync(
            new()
            {
                Build = builder =>
                    builder.UseOrleans(silo =>
                        silo.UseLocalhostClustering(Machine.FreePort(), Machine.FreePort())
                            .Configure<ClusterOptions>(options => options.ClusterId = "shop")
                    ),
            }
        );

        await app.Services.GetRequiredService<IGrainFactory>().GetGrain<IAnnouncerGrain>(0).AnnounceAsync("hello");

        Assert.Equal(["hello"], await app.Hub.StoredAsync("news"));
    }

    [Fact]
    public async Task The_routes_of_an_app_work_beside_MapTopicsGateway()
    {
        using var folder = new TempFolder();
        var builder = TestApp.CreateBuilder(folder, "DataDirectory=" + folder.Path);
        builder.Services.AddDataProtection().PersistKeysToFileSystem(new DirectoryInfo(folder.File("keys")));
        builder.Services.AddAuthorization().AddAuthentication("Cookies").AddCookie();
        await using var app = builder.AddTopicsSilo().AddTopicsGateway().Build();
        app.MapGet("/", () => "home");
        app.MapTopicsGateway();
        app.MapGet("/account", () => "secret").RequireAuthorization();
        app.MapGet("/Account/Login", () => "sign in");
        app.MapPost("/orders", () => Results.Accepted());
        await app.StartAsync();
        using var client = new HubClient(app.Urls.First());

        var order = await client.SendAsync("POST", "/orders", null, "Origin: https://other.example");
        await client.PublishEventuallyAsync("news", "hello");

        Assert.Equal(HttpStatusCode.Accepted, order.Status);
        Assert.Equal("sign in", (await client.SendAsync("GET", "/account")).Body);
        Assert.Equal("home", (await client.SendAsync("GET", "/")).Body);
        Assert.Equal(["hello"], await client.StoredAsync("news"));
        await app.StopAsync();
    }
}

internal interface IAnnouncerGrain : IGrainWithIntegerKey
{
    Task AnnounceAsync(string text);
}

internal sealed class AnnouncerGrain(IServiceProvider services) : Grain, IAnnouncerGrain
{
    public Task AnnounceAsync(string text) => services.GetRequiredService<ITopicPublisher>().PublishAsync("news", text);
}
