using Topics.Hosting.Redis;

namespace Topics.Silo.Redis;

/// <summary>A link on which the store has been checked for a loss, and what is known on it. Thread-safe.</summary>
internal sealed class RedisSession(RedisLink link, long epoch)
{
    private readonly Lock _lock = new();
    private long _confirmed;

    public RedisLink Link => link;

    /// <summary>A session lasts for one epoch, because a store that loses commits gives their numbers again.</summary>
    public long Epoch => epoch;

    /// <summary>Commits up to this number are on the replicas. Later ones may yet be lost in a failover.</summary>
    public long Confirmed => Volatile.Read(ref _confirmed);

    public void Confirm(long number)
    {
        lock (_lock)
        {
            Volatile.Write(ref _confirmed, Math.Max(_confirmed, number));
        }
    }
}
