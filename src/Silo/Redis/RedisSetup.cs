using Orleans.Persistence;
using Orleans.Serialization;
using Orleans.Storage;
using Topics.Grains.Log;
using Topics.Hosting.Clustering;
using Topics.Hosting.Redis;
using Topics.Hosting.Settings;
using Topics.Silo.Stores;

namespace Topics.Silo.Redis;

internal static class RedisSetup
{
    /// <summary>The store has a connection of its own, because WAIT would hold up the membership table.</summary>
    public const string StoreConnection = "store";

    // Redis' allocator rounds a size up by at most a quarter.
    private static readonly RoomRules Room = new(RedisErrors.OutOfMemory, LargestReserve: 256 << 20, CostFactor: 1.25);

    /// <summary>
    /// The store needs an <see cref="IRoster"/>, a <see cref="RedisDialer"/> and a <see cref="StoreHealth"/>.
    /// </summary>
    public static IServiceCollection AddRedisStore(this IServiceCollection services, HubSettings settings)
    {
        var keys = new RedisKeys(settings.Cluster.Id);
        var countsSizes = settings.Retention.MaxTotalBytes is not null;
        services.AddSingleton(keys);
        services.AddKeyedSingleton(StoreConnection, (provider, _) => provider.Create<RedisConnection>(keys.Heads));
        services.AddSingleton(provider => provider.Create<Headroom>(Room));
        services.AddSingleton(provider => provider.Create<Replicas>(settings.Cluster.RedisReplicas));
        services.AddSingleton(provider => provider.Create<RedisCommitter>(countsSizes));
        services.AddSingleton<RedisMonitor>();
        services.AddSingleton<RedisAccount>();
        services.AddSingleton<IEventLog, RedisEventLog>();
        services.AddSingleton<IJoinCheck, RedisOpener>();
        return services;
    }

    /// <summary>Grain state holds each topic's subscriptions.</summary>
    public static void AddRedisGrainState(this ISiloBuilder silo, ClusterSettings settings)
    {
        void Configure(RedisStorageOptions options, RedisConnection redis, Serializer serializer)
        {
            options.ConfigurationOptions = settings.Redis;
            options.CreateMultiplexer = _ => Task.FromResult((OrleansRedis.ForGrainState(redis), IsShared: true));
            options.GrainStorageSerializer = new OrleansGrainStorageSerializer(serializer);
            options.DeleteStateOnClear = true;
        }

        silo.AddRedisGrainStorageAsDefault(storage => storage.Configure<RedisConnection, Serializer>(Configure));
    }

    private static T Create<T>(this IServiceProvider provider, object argument) =>
        ActivatorUtilities.CreateInstance<T>(provider, argument);
}
