using Microsoft.OpenApi;
using Topics.Gateway.OpenApi;
using static Topics.Gateway.OpenApi.Content;
using static Topics.Gateway.OpenApi.Shapes;

namespace Topics.Gateway.Overview;

/// <summary>Describes /cluster for the OpenAPI document.</summary>
internal static class OverviewOperations
{
    public static Operation Show() =>
        new Operation(
            "showCluster",
            "Show the nodes and the store",
            "While the cluster or the store is down, it still answers with what this gateway knows."
        )
            .Replies(200, "The cluster.", Json(Named("Cluster")))
            .Refuses(503)
            .Defines("Cluster", ClusterSchema());

    private static OpenApiSchema ClusterSchema() =>
        Fields(
            "The cluster as one gateway sees it.",
            ("problem", TextOrNull("Why this gateway cannot serve, or null if it can.")),
            ("store", StoreSchema()),
            ("silos", NodesOrNull(SiloSchema())),
            ("gateways", NodesOrNull(GatewaySchema()))
        );

    private static OpenApiSchema NodesOrNull(OpenApiSchema node)
    {
        var list = ListOf(node, "Oldest first. Null if they cannot be listed at the moment.");
        list.Type |= JsonSchemaType.Null;
        return list;
    }

    private static OpenApiSchema StoreSchema() =>
        Fields(
            "The store. Its state is that of its worst shard.",
            ("kind", Choice("sqlite", "redis")),
            ("state", Choice(StoreStates.Names)),
            ("shards", ListOf(Choice(StoreStates.Names), "Each shard's state. Empty until a silo has answered."))
        );

    private static OpenApiSchema SiloSchema() =>
        Fields(
            "A node that owns topics.",
            ("host", AnyText()),
            ("address", TextOrNull("Where other silos reach it. Null on the embedded store.")),
            ("state", Choice("joining", "active", "leaving")),
            ("started", AnyText(format: "date-time"))
        );

    private static OpenApiSchema GatewaySchema() =>
        Fields(
            "A node that holds connections.",
            ("host", AnyText()),
            ("processId", Number()),
            ("version", AnyText()),
            ("started", AnyText(format: "date-time")),
            ("streams", Number("Open streams and held polls.")),
            ("self", Flag("It is the gateway that answered."))
        );
}
