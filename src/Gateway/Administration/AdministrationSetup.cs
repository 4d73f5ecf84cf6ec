using Topics.Gateway.OpenApi;
using Topics.Hosting.Access;

namespace Topics.Gateway.Administration;

internal static class AdministrationSetup
{
    public static void MapAdministration(this WebApplication app)
    {
        var endpoints = ActivatorUtilities.CreateInstance<AdministrationEndpoints>(app.Services);
        var topics = app.MapGroup("/topics").Needs(Need.Admin);
        topics.MapGet("", endpoints.ListAsync).DescribedBy(Section.Administration, AdministrationOperations.List);
        topics
            .MapGet("/{**topic}", endpoints.ShowAsync)
            .DescribedBy(Section.Administration, AdministrationOperations.Show);
        topics
            .MapPut("/{**topic}", endpoints.ConfigureAsync)
            .DescribedBy(Section.Administration, AdministrationOperations.Configure);
        topics
            .MapDelete("/{**topic}", endpoints.PurgeAsync)
            .DescribedBy(Section.Administration, AdministrationOperations.Purge);
    }
}
