namespace Topics.Silo.Membership;

/// <summary>
/// Whether this silo has been reaching the store. The guard records, and other silos ask. Thread-safe.
/// </summary>
internal sealed class StoreAccess(TimeProvider time)
{
    // After an outage for all, silos find Redis again one after another. The slowest must not be taken for cut off.
    private static readonly TimeSpan ShortestRun = TimeSpan.FromSeconds(4);
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(2.5);

    private readonly Lock _lock = new();
    private long? _reachedSince;
    private long _reachedAt;

    public bool IsSteady
    {
        get
        {
            lock (_lock)
            {
                return _reachedSince is { } since
                    && time.GetElapsedTime(since) > ShortestRun
                    && time.GetElapsedTime(_reachedAt) < LongestSilence;
            }
        }
    }

    public void Record(bool reached)
    {
        lock (_lock)
        {
            if (reached)
            {
                _reachedAt = time.GetTimestamp();
                _reachedSince ??= _reachedAt;
            }
            else
            {
                _reachedSince = null;
            }
        }
    }
}
