using Orleans.Streams;
using Topics.Gateway.Feeds;
using Topics.Gateway.OpenApi;
using Topics.Gateway.Telemetry;
using Topics.Grains.Events;
using Topics.Grains.Streaming;
using Topics.Hosting.Access;
using Topics.Hosting.Clustering;

namespace Topics.Gateway.Subscribing;

internal static class SubscribingSetup
{
    public static IServiceCollection AddSubscribing(this IServiceCollection services)
    {
        services.AddSingleton(provider =>
        {
            var watch = provider.GetRequiredService<ClusterWatch>();
            var streams = ActivatorUtilities.CreateInstance<TopicStreamProvider>(provider, () => watch.Grains);
            provider
                .GetRequiredService<GatewayTelemetry>()
                .Meter.CreateObservableUpDownCounter(
                    "topics.subscriptions",
                    () => streams.Count,
                    description: "Topics to which this gateway is subscribed."
                );
            return streams;
        });
        services.AddKeyedSingleton<IStreamProvider>(TopicStreamProvider.ProviderName, (provider, _) =>
            provider.GetRequiredService<TopicStreamProvider>()
        );
        return services
            .AddSingleton(MemoryBudget.ForProcess())
            .AddSingleton<CatchUp>()
            .AddHostedService<LeaseKeeper>()
            .AddSingleton<FeedRegistry>()
            .AddHostedService(provider => provider.GetRequiredService<FeedRegistry>())
            .AddSingleton<OpenStreams>()
            .AddHostedService(provider => provider.GetRequiredService<OpenStreams>());
    }

    public static void MapSubscribing(this WebApplication app)
    {
        var endpoint = ActivatorUtilities.CreateInstance<SubscribeEndpoint>(app.Services);
        app.MapGet("/subscribe/{**topics}", endpoint.SubscribeAsync)
            .Needs(Need.Subscribe)
            .DescribedBy(Section.Subscribing, SubscribingOperations.Subscribe)
            .WithMetadata(new RefusalHandler(endpoint.TryAskToComeBack));
    }
}
