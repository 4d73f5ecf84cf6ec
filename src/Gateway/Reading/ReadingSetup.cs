using Microsoft.Extensions.DependencyInjection.Extensions;
using Orleans.Streams;
using Topics.Gateway.Feeds;
using Topics.Gateway.Telemetry;
using Topics.Grains.Events;
using Topics.Grains.Streaming;
using Topics.Hosting.Clustering;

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
        services.AddSingleton<FeedRegistry>();
        services.AddHostedService<OpenFilesWarning>();
        services.AddHostedService<LeaseKeeper>();
        services.AddHostedService<StrandedReaders>();
        services.AddHostedService(provider => provider.GetRequiredService<FeedRegistry>());
        return services;
    }

    private static TopicStreamProvider CreateStreamProvider(IServiceProvider services)
    {
        var watch = services.GetRequiredService<ClusterWatch>();
        var subscriptions = ActivatorUtilities.CreateInstance<TopicStreamProvider>(services, () => watch.Grains);
        var meter = services.GetRequiredService<GatewayTelemetry>().Meter;
        meter.CreateObservableUpDownCounter(
            "topics.subscriptions",
            () => subscriptions.Count,
            description: "Topics, and shards of patterns, to which this gateway is subscribed."
        );
        return subscriptions;
    }
}
