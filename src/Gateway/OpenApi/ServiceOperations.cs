using static Topics.Gateway.OpenApi.Content;

namespace Topics.Gateway.OpenApi;

/// <summary>
/// Describes the routes for health and metrics. They cannot carry a description of their own, because they are mapped
/// by code that silos share, and a silo has no OpenAPI library.
/// </summary>
internal static class ServiceOperations
{
    public static RouteDescription? Find(string path) =>
        path switch
        {
            "/healthz" => new RouteDescription(Section.Service, Health),
            "/readyz" => new RouteDescription(Section.Service, Readiness),
            "/metrics" => new RouteDescription(Section.Service, Metrics),
            _ => null,
        };

    private static Operation Health(HttpMethod method) =>
        new Operation(
            Operation.IdFor(method, "Health"),
            "Check that the process is alive",
            "For a liveness probe. It does not depend on the cluster or the store."
        ).Replies(200, "Alive.", Plain("text/plain", "ok\n"));

    private static Operation Readiness(HttpMethod method) =>
        new Operation(
            Operation.IdFor(method, "Readiness"),
            "Check that the process can serve",
            "For a load balancer. It fails while starting, draining or cut off from the cluster or store."
        )
            .Replies(200, "Ready.", Plain("text/plain", "ok\n"))
            .Refuses(503);

    private static Operation Metrics(HttpMethod method) =>
        new Operation(
            Operation.IdFor(method, "Metrics"),
            "Scrape metrics",
            "Those of the process that answers. No label holds a topic name."
        ).Replies(200, "Prometheus text.", Plain("text/plain"));
}
