using Orleans.Concurrency;
using Topics.Grains.Log;

namespace Topics.Grains.Cluster;

/// <summary>Changes whenever topics may have moved or the store may have lost writes.</summary>
[GenerateSerializer, Immutable, Alias("cluster-epoch")]
internal readonly record struct ClusterEpoch([property: Id(0)] long Membership, [property: Id(1)] long Store);

/// <summary>Questions about no topic in particular. Any silo answers; the key only chooses the route to one.</summary>
[Alias("cluster")]
internal interface IClusterGrain : IGrainWithIntegerKey
{
    [Alias("probe")]
    Task<ClusterEpoch> ProbeAsync();

    [Alias("list")]
    Task<string[]> ListAsync(string prefix, string after, int count);
}

[StatelessWorker(1), Reentrant, GrainType("cluster")]
internal sealed class ClusterGrain(IEventLog log, IClusterMembershipService membership) : Grain, IClusterGrain
{
    public async Task<ClusterEpoch> ProbeAsync() => new(membership.CurrentSnapshot.Version.Value, await log.ProbeAsync());

    public Task<string[]> ListAsync(string prefix, string after, int count) => log.ListAsync(prefix, after, count);
}
