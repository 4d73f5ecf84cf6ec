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
internal sealed class ClusterGrain(IEventLog log, IClusterMembershipService membership, TimeProvider time)
    : Grain,
        IClusterGrain
{
    // Shorter than the caller waits, or a frozen store would be taken for a frozen silo.
    private static readonly TimeSpan LongestProbe = TimeSpan.FromSeconds(2);

    public async Task<ClusterEpoch> ProbeAsync()
    {
        try
        {
            return new(membership.CurrentSnapshot.Version.Value, await log.ProbeAsync().WaitAsync(LongestProbe, time));
        }
        catch (TimeoutException)
        {
            throw StoreException.TooSlow();
        }
    }

    public Task<string[]> ListAsync(string prefix, string after, int count) => log.ListAsync(prefix, after, count);
}
