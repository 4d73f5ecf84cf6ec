using System.Text.Json;

namespace Topics.Tests.Overview;

internal static class ClusterReplies
{
    /// <summary>Returns the first reply of /cluster that meets the condition.</summary>
    public static async Task<JsonElement> ClusterAsync(
        this HubClient hub,
        Func<JsonElement, bool> condition,
        string what
    )
    {
        JsonElement cluster = default;
        await Wait.UntilAsync(
            async () =>
            {
                cluster = await hub.GetAsync("/cluster");
                return condition(cluster);
            },
            what
        );
        return cluster;
    }

    /// <summary>A list that is null gives none.</summary>
    public static JsonElement[] Nodes(this JsonElement cluster, string list) =>
        cluster.GetProperty(list).Deserialize<JsonElement[]>() ?? [];

    public static string StoreState(this JsonElement cluster) => cluster.GetProperty("store").Text("state");
}
