using Microsoft.OpenApi;
using static Topics.Gateway.OpenApi.Operation;

namespace Topics.Gateway.OpenApi;

internal static class ServiceOperations
{
    private const string Unchanged = "The copy named by `If-None-Match` is current.";

    public static IEnumerable<Operation> All() =>
        [
            .. ForGetAndHead(HttpMethod.Get, "get"),
            .. ForGetAndHead(HttpMethod.Head, "head"),
            new Operation(
                HttpMethod.Get,
                "/metrics",
                "getMetrics",
                "Scrape metrics",
                "Those of the process that answers. No label holds a topic name."
            ).Replies(200, "Prometheus text.", Plain("text/plain")),
            new Operation(
                HttpMethod.Get,
                "/openapi.json",
                "getOpenApi",
                "Get this document",
                "It is the same for every caller."
            ).Replies(200, "OpenAPI 3.1.", Json(new OpenApiSchema { Type = JsonSchemaType.Object })),
        ];

    private static IEnumerable<Operation> ForGetAndHead(HttpMethod method, string verb) =>
        [
            new Operation(
                method,
                "/healthz",
                verb + "Health",
                "Check that the process is alive",
                "For a liveness probe. It does not depend on the cluster or the store."
            ).Replies(200, "Alive.", Plain("text/plain", "ok\n")),
            new Operation(
                method,
                "/readyz",
                verb + "Readiness",
                "Check that the process can serve",
                "For a load balancer. It fails while starting, draining or cut off from the cluster or store."
            )
                .Replies(200, "Ready.", Plain("text/plain", "ok\n"))
                .Refuses(503),
            new Operation(
                method,
                "/",
                verb + "Console",
                "Open the web console",
                "A page that lists, tails and publishes through this API."
            )
                .Replies(200, "The page.", Plain("text/html"))
                .Replies(304, Unchanged),
            new Operation(
                method,
                "/console/{file}",
                verb + "ConsoleFile",
                "Get a file of the web console",
                "The names may change in any release."
            )
                .InPath("file", "A script, style sheet or icon.", "main.js")
                .Replies(200, "The file.", Plain("text/javascript"), Plain("text/css"), Plain("image/svg+xml"))
                .Replies(304, Unchanged)
                .Refuses(404),
        ];
}
