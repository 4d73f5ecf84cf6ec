using Topics.Grains.Log;
using Topics.Hosting.Clustering;

namespace Topics.Gateway.Overview;

/// <summary>Names the state of the store and its shards.</summary>
internal static class StoreStates
{
    private const string Ok = "ok";
    private const string Down = "down";
    private const string Unknown = "unknown";

    // The worst comes first, in the order of /readyz.
    private static readonly (StoreTrouble Trouble, string Name)[] Troubles =
    [
        (StoreTrouble.Down, Down),
        (StoreTrouble.ReadOnly, "read-only"),
        (StoreTrouble.Full, "full"),
        (StoreTrouble.ShortOfReplicas, "short-of-replicas"),
        (StoreTrouble.Moving, "moving"),
    ];

    public static string[] Names => [Ok, .. Troubles.Select(trouble => trouble.Name), Unknown];

    /// <param name="kind">The kind of store.</param>
    /// <param name="shards">What the last probe that was answered showed.</param>
    /// <param name="fault">The <see cref="ClusterWatch.Fault"/>, which makes that probe out of date.</param>
    public static StoreReply Describe(string kind, StoreStatus[] shards, string? fault)
    {
        if (fault is not null)
        {
            // Only a silo can see the store. Any other fault is a silo's word that no shard answers.
            var state = fault is ClusterWatch.Starting or ClusterWatch.Unreachable ? Unknown : Down;
            return new StoreReply(kind, state, Array.ConvertAll(shards, _ => state));
        }

        var all = shards.Aggregate(StoreTrouble.None, (troubles, shard) => troubles | shard.Trouble);
        return new StoreReply(kind, NameOfWorst(all), Array.ConvertAll(shards, shard => NameOfWorst(shard.Trouble)));
    }

    private static string NameOfWorst(StoreTrouble troubles)
    {
        foreach (var (trouble, name) in Troubles)
        {
            if (troubles.HasFlag(trouble))
            {
                return name;
            }
        }

        return Ok;
    }
}
