using Topics.Gateway.Access;
using Topics.Gateway.Administration;
using Topics.Gateway.Cluster;
using Topics.Gateway.History;
using Topics.Gateway.OpenApi;
using Topics.Gateway.Overview;
using Topics.Gateway.Presence;
using Topics.Gateway.Publishing;
using Topics.Gateway.Reading;
using Topics.Gateway.Subscribing;
using Topics.Gateway.Telemetry;
using Topics.Gateway.Users;
using Topics.Gateway.WebConsole;
using Topics.Hosting.Access;
using Topics.Hosting.Listening;
using Topics.Hosting.Startup;

namespace Topics.Gateway;

/// <summary>The half of the hub that speaks HTTP and holds the connections.</summary>
public static class GatewaySetup
{
    private const int DefaultPort = 8080;

    /// <summary>
    /// Adds a gateway. The process also needs a silo of its own, or <see cref="AddTopicsClusterClient"/>.
    /// </summary>
    public static WebApplicationBuilder AddTopicsGateway(this WebApplicationBuilder builder)
    {
        builder.AddHub();
        builder
            .Services.AddSingleton<GatewayTelemetry>()
            .AddSingleton<IGatewayChecks, GatewayChecks>()
            .AddSingleton<TopicCalls>()
            .AddUsers()
            .AddPresence()
            .AddPublishing()
            .AddReading()
            .AddSubscribing()
            .AddOverview()
            .AddApiDescription();
        return builder;
    }

    /// <summary>
    /// Connects a gateway that has no silo of its own to the cluster at <c>Topics:Redis</c>. The gateway waits for as
    /// long as the cluster takes to appear.
    /// </summary>
    public static WebApplicationBuilder AddTopicsClusterClient(this WebApplicationBuilder builder)
    {
        var settings = builder.AddHub();
        builder.Services.AddClusterClient(settings.Cluster);
        return builder;
    }

    /// <summary>
    /// Maps every route of the hub, at the root. The program's own routes work beside them, but the hub answers any
    /// request that has no route, so add middleware such as static files before this call. To run a hub inside an app
    /// without taking over its server, use the package Topics.AspNetCore.
    /// </summary>
    public static WebApplication MapTopicsGateway(this WebApplication app)
    {
        app.UseDefaultPort(DefaultPort);
        app.MapHub();
        app.MapPublishing();
        app.MapSubscribing();
        app.MapHistory();
        app.MapPresence();
        app.MapAdministration();
        app.MapRevocations();
        app.MapOverview();
        app.MapWebConsole();
        app.MapApiDescription();
        return app;
    }
}
