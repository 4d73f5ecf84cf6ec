using Topics.Hosting.Redis;
using Topics.Hosting.Settings;
using Topics.Silo.Stores;

namespace Topics.Silo.Redis;

/// <summary>
/// The parts of one shard. They share nothing with another's, not even a connection, since WAIT blocks that and each
/// shard may be on another primary at any time.
/// </summary>
internal sealed class RedisShard
{
    // Redis' allocator rounds a size up by at most a quarter.
    private static readonly RoomRules Room = new(RedisErrors.OutOfMemory, LargestReserve: 256 << 20, CostFactor: 1.25);

    public RedisShard(
        RedisKeys keys,
        int shards,
        RedisConnection connection,
        HubSettings settings,
        IRoster roster,
        TimeProvider time,
        ILogger logger
    )
    {
        Keys = keys;
        Connection = connection;
        Health = new StoreHealth(logger);
        Replicas = new Replicas(connection, settings.Cluster.RedisReplicas, Health, time, logger);
        var headroom = new Headroom(Room with { Shards = shards }, Health, time);
        var countsSizes = settings.Retention.MaxTotalBytes is not null;
        Monitor = new RedisMonitor(connection, keys, shards, roster, Replicas, headroom, Health, time);
        Committer = new RedisCommitter(Monitor, keys, Replicas, headroom, Health, countsSizes, time);
        var reads = new SafeReads(Monitor, Committer);
        var account = new RedisAccount(Monitor, keys, roster, time);
        Journals = new RedisJournals(Monitor, reads, keys, headroom, Health);
        var heads = new RedisHeads(Monitor, reads, keys);
        Log = new RedisEventLog(Monitor, Committer, heads, account, Journals, keys, Health);
    }

    public RedisKeys Keys { get; }

    public RedisConnection Connection { get; }

    public StoreHealth Health { get; }

    public Replicas Replicas { get; }

    public RedisMonitor Monitor { get; }

    public RedisCommitter Committer { get; }

    public RedisJournals Journals { get; }

    public RedisEventLog Log { get; }
}
