using Topics.Gateway.OpenApi;
using Topics.Hosting.Access;

namespace Topics.Gateway.History;

internal static class HistorySetup
{
    public static void MapHistory(this WebApplication app)
    {
        var endpoint = ActivatorUtilities.CreateInstance<HistoryEndpoint>(app.Services);
        app.MapGet("/history/{**topic}", endpoint.ReadAsync)
            .Needs(Need.Subscribe)
            .DescribedBy(Section.Subscribing, HistoryOperations.Read);
    }
}
