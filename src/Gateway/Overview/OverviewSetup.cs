using Topics.Gateway.OpenApi;
using Topics.Hosting.Access;

namespace Topics.Gateway.Overview;

internal static class OverviewSetup
{
    public static IServiceCollection AddOverview(this IServiceCollection services) =>
        services
            .AddSingleton<GatewayReporter>()
            .AddHostedService(provider => provider.GetRequiredService<GatewayReporter>());

    public static void MapOverview(this WebApplication app)
    {
        var endpoint = ActivatorUtilities.CreateInstance<OverviewEndpoint>(app.Services);
        app.MapGet("/cluster", endpoint.ShowAsync)
            .Needs(Need.Admin)
            .DescribedBy(Section.Administration, OverviewOperations.Show);
    }
}
