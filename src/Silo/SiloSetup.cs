using System.Net;
using Orleans.Configuration;
using Orleans.Storage;
using Topics.Grains.Log;
using Topics.Grains.Telemetry;
using Topics.Grains.Topic;
using Topics.Grains.TotalSize;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Listening;
using Topics.Hosting.Settings;
using Topics.Hosting.Startup;
using Topics.Silo.Membership;
using Topics.Silo.Redis;
using Topics.Silo.Sqlite;
using Topics.Silo.Stores;

namespace Topics.Silo;

/// <summary>The half of the hub that owns topics and their store.</summary>
public static class SiloSetup
{
    private const int DefaultPort = 8081;

    /// <summary>Adds a silo: on Redis if <c>Topics:Redis</c> is set, else on the embedded store.</summary>
    public static WebApplicationBuilder AddTopicsSilo(this WebApplicationBuilder builder)
    {
        var settings = builder.AddHub();
        OrleansRunner.Add(builder.Services, () => builder.UseOrleans(silo => Configure(silo, settings)));
        builder.Services.AddSingleton(settings.Retention);
        builder.Services.AddSingleton<StoreMetrics>();
        builder.Services.AddSingleton<GrainTelemetry>();
        builder.Services.AddSingleton<TotalSizeGuard>();
        builder.Services.AddSingleton<TopicServices>();
        builder.Services.AddHostedService<Sweeper>();
        return builder;
    }

    /// <summary>Maps the routes of a silo that runs without a gateway: health and metrics.</summary>
    public static WebApplication MapTopicsSilo(this WebApplication app)
    {
        if (app.Services.GetRequiredService<HubSettings>().Cluster.Redis is null)
        {
            throw new StartException(
                "Gateways find a silo through Redis. Set Topics:Redis, or run 'topics serve' for a hub in one process."
            );
        }

        app.UseDefaultPort(DefaultPort);
        return app.MapHub();
    }

    private static void Configure(ISiloBuilder silo, HubSettings settings)
    {
        silo.Services.ConfigureCluster(settings.Cluster);
        silo.Configure<SiloMessagingOptions>(options => options.ResponseTimeout = ClusterSetup.ResponseTimeout);

        // Otherwise each of the 16 keys that gateways probe has a timer, which wakes an idle silo twice a second.
        silo.Configure<StatelessWorkerOptions>(options => options.RemoveIdleWorkers = false);
        silo.Configure<GrainCollectionOptions>(options =>
        {
            // A topic that nobody uses leaves memory within a minute. Orleans would keep it for fifteen.
            options.CollectionAge = TimeSpan.FromSeconds(45);
            options.CollectionQuantum = TimeSpan.FromSeconds(15);
        });
        if (settings.Cluster.Redis is null)
        {
            silo.UseEmbeddedStore(settings);
            return;
        }

        silo.Services.AddRedisStore();
        silo.AddRedisGrainState(settings.Cluster);
        silo.JoinCluster(settings.Cluster);
    }

    private static void UseEmbeddedStore(this ISiloBuilder silo, HubSettings settings)
    {
        // A lone silo never dials its own address, so it listens on any free loopback port and has no gateway port.
        silo.UseLocalhostClustering(gatewayPort: 0, serviceId: settings.Cluster.Id, clusterId: settings.Cluster.Id);
        silo.Configure<EndpointOptions>(options =>
            options.SiloListeningEndpoint = new IPEndPoint(IPAddress.Loopback, 0)
        );

        // It has nobody to watch or to tell its load, and each timer costs an idle hub a wake.
        silo.Services.AddKeyedSingleton<TimeProvider, LoneSiloClock>(TimeProviderNames.Membership);
        silo.Configure<DeploymentLoadPublisherOptions>(options =>
            options.DeploymentLoadPublisherRefreshTime = TimeSpan.FromMinutes(1)
        );

        silo.Services.AddSingleton<IGrainStorage, NoGrainStorage>();
        silo.Services.AddSingleton<IEventLog>(services => OpenEmbeddedLog(services, settings));
        silo.Services.AddSingleton(services =>
            new EventStore(services.GetRequiredService<TimeProvider>()).Open(services.GetRequiredService<IEventLog>())
        );
    }

    private static SqliteEventLog OpenEmbeddedLog(IServiceProvider services, HubSettings settings)
    {
        var health = new StoreHealth(services.GetRequiredService<ILogger<StoreHealth>>());
        services.GetRequiredService<StoreMetrics>().Show(health);
        var countsSizes = settings.Retention.MaxTotalBytes is not null;
        var time = services.GetRequiredService<TimeProvider>();
        return new SqliteEventLog(settings.DataDirectory, countsSizes, health, time);
    }
}
