using Topics.Gateway.OpenApi;
using Topics.Hosting.Access;

namespace Topics.Gateway.Subscribing;

internal static class SubscribingSetup
{
    public static IServiceCollection AddSubscribing(this IServiceCollection services) =>
        services
            .AddSingleton<StreamServices>()
            .AddSingleton<ResponseAborter>()
            .AddSingleton<PartOpener>()
            .AddSingleton<StreamRunner>()
            .AddHostedService<StreamClock>();

    public static void MapSubscribing(this WebApplication app)
    {
        var endpoint = ActivatorUtilities.CreateInstance<SubscribeEndpoint>(app.Services);
        app.MapGet("/subscribe/{**topics}", endpoint.SubscribeAsync)
            .Needs(Need.Subscribe)
            .DescribedBy(Section.Subscribing, SubscribingOperations.Subscribe)
            .WithMetadata(new RefusalHandler(endpoint.TryAskToComeBack));

        var bundles = ActivatorUtilities.CreateInstance<BundleEndpoint>(app.Services);
        app.MapPost("/subscribe", bundles.SubscribeAsync)
            .Needs(Need.Subscribe)
            .DescribedBy(Section.Subscribing, SubscribingOperations.Bundle);
    }
}
