using Topics.Gateway.Requests;
using Topics.Hosting.Access;

namespace Topics.Gateway.Publishing;

internal static class PublishingSetup
{
    public static IServiceCollection AddPublishing(this IServiceCollection services) =>
        services.AddSingleton<PendingBytes>().AddSingleton<Publisher>().AddSingleton<Uploads>();

    public static void MapPublishing(this WebApplication app)
    {
        var events = ActivatorUtilities.CreateInstance<PublishEndpoints>(app.Services);
        app.MapMethods("/publish/{**topic}", [HttpMethods.Post, HttpMethods.Put, HttpMethods.Get], events.PublishAsync)
            .Needs(Need.Publish);
        app.MapPost("/publish", ActivatorUtilities.CreateInstance<BatchEndpoint>(app.Services).PublishAsync)
            .Needs(Need.Publish);
        app.MapPost("/close/{**topic}", events.CloseAsync).Needs(Need.Publish);
    }
}
