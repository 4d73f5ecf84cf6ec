using System.Net;
using Orleans.Configuration;
using Orleans.Storage;
using Topics.Grains.Log;
using Topics.Grains.Telemetry;
using Topics.Grains.Topic;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Listening;
using Topics.Hosting.Redis;
using Topics.Hosting.Settings;
using Topics.Hosting.Startup;
using Topics.Silo.Membership;
using Topics.Silo.Redis;
using Topics.Silo.Sqlite;

namespace Topics.Silo;

/// <summary>The half of the hub that owns topics and their store.</summary>
public static class SiloSetup
{
    /// <summary>Adds a silo: on Redis if <c>Topics:Redis</c> is set, else on the embedded store.</summary>
    public static WebApplicationBuilder AddTopicsSilo(this WebApplicationBuilder builder)
    {
        var settings = builder.AddHub();
        OrleansRunner.Add(builder.Services, () => builder.UseOrleans(silo =>
            {
                silo.Services.ConfigureCluster(settings.Cluster);
                silo.Configure<SiloMessagingOptions>(options => options.ResponseTimeout = ClusterSetup.ResponseTimeout);
                silo.Configure<GrainCollectionOptions>(options =>
                    (options.CollectionAge, options.CollectionQuantum) = (
                        TimeSpan.FromSeconds(45),
                        TimeSpan.FromSeconds(15)
                    )
                );
                if (settings.Cluster.Redis is null)
                {
                    silo.UseEmbeddedStore(settings);
                }
                else
                {
                    silo.UseRedisStore(settings.Cluster).JoinCluster(settings.Cluster);
                }
            }));
        builder
            .Services.AddSingleton(settings.Retention)
            .AddSingleton<GrainTelemetry>()
            .AddSingleton<TopicServices>()
            .AddHostedService<Sweeper>();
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

        app.UseDefaultPort(8081);
        return app.MapHub();
    }

    private static void UseEmbeddedStore(this ISiloBuilder silo, HubSettings settings)
    {
        // A lone silo never dials its own address, so it listens on any free loopback port and has no gateway port.
        silo.UseLocalhostClustering(gatewayPort: 0, serviceId: settings.Cluster.Id, clusterId: settings.Cluster.Id);
        silo.Configure<EndpointOptions>(options => options.SiloListeningEndpoint = new(IPAddress.Loopback, 0));
        silo.Services.AddSingleton<IEventLog>(_ => SqliteEventLog.Open(settings.DataDirectory));
        silo.Services.AddSingleton<IGrainStorage, NoGrainStorage>();
    }

    private static ISiloBuilder UseRedisStore(this ISiloBuilder silo, ClusterSettings settings)
    {
        silo.Services.AddSingleton<RedisEventLog>(services =>
            new(services.GetRequiredService<RedisConnection>(), settings.Id)
        );
        silo.Services.AddSingleton<IEventLog>(services => services.GetRequiredService<RedisEventLog>())
            .AddSingleton<IJoinCheck, RedisChecks>();
        return silo.AddRedisGrainStorageAsDefault(storage =>
            storage.Configure<RedisConnection, Orleans.Serialization.Serializer>(
                (options, redis, serializer) =>
                {
                    options.ConfigurationOptions = settings.Redis;
                    options.CreateMultiplexer = _ => Task.FromResult((redis.Multiplexer, true));
                    options.GrainStorageSerializer = new OrleansGrainStorageSerializer(serializer);
                    options.DeleteStateOnClear = true;
                }
            )
        );
    }
}
