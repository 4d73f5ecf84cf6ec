using Topics.Gateway.Access;
using Topics.Gateway.Administration;
using Topics.Gateway.Cluster;
using Topics.Gateway.History;
using Topics.Gateway.OpenApi;
using Topics.Gateway.Publishing;
using Topics.Gateway.Subscribing;
using Topics.Gateway.Telemetry;
using Topics.Gateway.WebConsole;
using Topics.Hosting.Access;
using Topics.Hosting.Listening;
using Topics.Hosting.Startup;

namespace Topics.Gateway;

/// <summary>The half of the hub that speaks HTTP and holds the connections.</summary>
public static class GatewaySetup
{
    /// <summary>Adds a gateway. The process also needs a silo of its own, or <see cref="AddTopicsClusterClient"/>.</summary>
    public static WebApplicationBuilder AddTopicsGateway(this WebApplicationBuilder builder)
    {
        builder.AddHub();
        builder
            .Services.AddSingleton<GatewayTelemetry>()
            .AddSingleton<IGatewayChecks, GatewayChecks>()
            .AddSingleton<TopicCalls>()
            .AddPublishing()
            .AddSubscribing()
            .AddApiDescription();
        return builder;
    }

    /// <summary>Connects a gateway without a silo to the cluster at <c>Topics:Redis</c>, however long that takes to appear.</summary>
    public static WebApplicationBuilder AddTopicsClusterClient(this WebApplicationBuilder builder)
    {
        builder.Services.AddClusterClient(builder.AddHub().Cluster);
        return builder;
    }

    /// <summary>Maps every route of the hub.</summary>
    public static WebApplication MapTopicsGateway(this WebApplication app)
    {
        app.UseDefaultPort(8080);
        app.MapHub();
        app.MapPublishing();
        app.MapSubscribing();
        app.MapHistory();
        app.MapAdministration();
        app.MapWebConsole();
        app.MapApiDescription();
        return app;
    }
}
