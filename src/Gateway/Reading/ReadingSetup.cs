using Microsoft.Extensions.DependencyInjection.Extensions;
using Orleans.Streams;
using Topics.Gateway.Feeds;
using Topics.Gateway.Telemetry;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Names;
using Topics.Grains.Streaming;
using Topics.Hosting.Clustering;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Reading;

internal static class ReadingSetup
{
    /// <summary>Adds what streams and polls share.</summary>
    public static IServiceCollection AddReading(this IServiceCollection services)
    {
        services.AddSingleton(CreateStreamProvider);
        services.AddKeyedSingleton<IStreamProvider>(TopicStreamProvider.ProviderName, (provider, _) =>
            provider.GetRequiredService<TopicStreamProvider>()
        );
        services.AddSingleton(MemoryBudget.ForProcess());
        services.TryAddSingleton(Backlogs.ForProcess());
        services.AddSingleton<CatchUp>();
        services.AddSingleton<CursorOpener>();
        services.AddSingleton<Readers>().AddSingleton<Handover>();
        services.TryAddSingleton<FeedRegistry>();
        services.AddHostedService<OpenFilesWarning>();
        services.AddHostedService<LeaseKeeper>();
        services.AddHostedService<StrandedReaders>();
        services.AddHostedService(provider => provider.GetRequiredService<FeedRegistry>());
        return services;
    }

    private static TopicStreamProvider CreateStreamProvider(IServiceProvider services)
    {
        var watch = services.GetRequiredService<ClusterWatch>();

        // An embedded hub's gateway dies with its silo, so what it parked would be of no use after a restart.
        var isClustered = services.GetRequiredService<HubSettings>().Cluster.Redis is not null;
        var parking = new ParkingCalls(() => watch.Grains, key => isClustered ? ShardToParkIn(key, watch) : null);
        var subscriptions = ActivatorUtilities.CreateInstance<TopicStreamProvider>(
            services,
            () => watch.Grains,
            parking
        );
        var meter = services.GetRequiredService<GatewayTelemetry>().Meter;
        meter.CreateObservableUpDownCounter(
            "topics.subscriptions",
            () => subscriptions.Count,
            description: "Topics, and shards of patterns, to which this gateway is subscribed."
        );
        return subscriptions;
    }

    // A silo of version 0.1 would publish without a look at who is parked, and drop them from the head.
    private static int? ShardToParkIn(string key, ClusterWatch watch)
    {
        var isReachable = watch.Fault is null && !watch.Shards.IsSilent(key);
        if (JournalName.IsKey(key) || !isReachable || watch.HasOldSilo)
        {
            return null;
        }

        return EventStore.ShardOf(key, watch.Shards.Count);
    }
}
