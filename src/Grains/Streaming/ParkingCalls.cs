using System.Collections.Concurrent;
using Topics.Grains.Calls;
using Topics.Grains.Contracts;
using Topics.Grains.Events;

namespace Topics.Grains.Streaming;

/// <summary>
/// A gateway's calls of <see cref="IParkingGrain"/>. They are grouped by shard, so that a shard which is down holds up
/// no other's topics. Thread-safe.
/// </summary>
/// <param name="grains">Gives the cluster.</param>
/// <param name="shardOf">Gives the shard of a topic, or null if nothing can be parked there now.</param>
internal sealed class ParkingCalls(Func<IGrainFactory> grains, Func<string, int?> shardOf)
{
    private const int Routes = 16;

    private readonly ConcurrentDictionary<int, ShardCalls> _shards = new();

    /// <summary>Null if the subscription has to be made at the topic's grain.</summary>
    public Task<Page?> ParkAsync(ParkingRequest request) =>
        CallsFor(request.Topic)?.Park.CallAsync(request) ?? Task.FromResult<Page?>(null);

    /// <summary>False if the topic's grain has to be told.</summary>
    public Task<bool> LeaveAsync(ParkingRequest request) =>
        CallsFor(request.Topic)?.Leave.CallAsync(request) ?? Task.FromResult(false);

    private ShardCalls? CallsFor(string topic) =>
        shardOf(topic) is { } shard ? _shards.GetOrAdd(shard, (_, calls) => calls.NewShardCalls(), this) : null;

    private ShardCalls NewShardCalls() =>
        new(
            new CallGroups<ParkingRequest, Page?>(requests => AnyGrain().ParkAsync(requests)),
            new CallGroups<ParkingRequest, bool>(requests => AnyGrain().LeaveAsync(requests))
        );

    // By a new route each time, so that a retry can get past a frozen silo.
    private IParkingGrain AnyGrain() => grains().GetGrain<IParkingGrain>(Random.Shared.Next(Routes));

    private sealed record ShardCalls(CallGroups<ParkingRequest, Page?> Park, CallGroups<ParkingRequest, bool> Leave);
}
