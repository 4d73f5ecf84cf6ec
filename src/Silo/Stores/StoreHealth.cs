using Topics.Grains.Log;

namespace Topics.Silo.Stores;

/// <summary>
/// What is wrong with one shard: one log line when that changes, and figures for the metrics. Thread-safe.
/// </summary>
internal sealed partial class StoreHealth(ILogger logger)
{
    private readonly Lock _lock = new();
    private readonly Dictionary<StoreTrouble, string> _causes = [];
    private volatile StoreTrouble _trouble;
    private long _epoch;
    private long _losses;
    private bool _isDamaged;

    /// <summary>How many losses this silo has met.</summary>
    public long Losses => Volatile.Read(ref _losses);

    /// <summary>How many replicas hold each event before it is acknowledged. Null for the embedded store.</summary>
    public int? Replicas { get; set; }

    public StoreTrouble Trouble => _trouble;

    /// <summary>The <see cref="IEventLog.Epoch"/>. It is the time of the latest loss, in Unix milliseconds.</summary>
    public long Epoch => Volatile.Read(ref _epoch);

    /// <summary>Some read or write has met a damaged part of the store.</summary>
    public bool IsDamaged => Volatile.Read(ref _isDamaged);

    public bool Has(StoreTrouble trouble) => _trouble.HasFlag(trouble);

    /// <summary>Takes note of the trouble that a failure shows, if it shows one.</summary>
    public void Report(StoreException failure)
    {
        lock (_lock)
        {
            if (failure.Trouble != StoreTrouble.None && _causes.TryAdd(failure.Trouble, failure.Message))
            {
                _trouble |= failure.Trouble;
                LogRefusing(failure.Message);
            }
        }
    }

    public void ReportDamage(string cause)
    {
        var wasKnown = Interlocked.Exchange(ref _isDamaged, true);
        if (!wasKnown)
        {
            LogDamage(cause);
        }
    }

    public void Clear(StoreTrouble trouble)
    {
        lock (_lock)
        {
            if (_causes.Remove(trouble))
            {
                _trouble &= ~trouble;
                LogIfRecovered();
            }
        }
    }

    /// <summary>
    /// The failure for a write that is not even tried, or null if the store does not have this trouble.
    /// </summary>
    public StoreException? FailureFor(StoreTrouble trouble)
    {
        if (!Has(trouble))
        {
            return null;
        }

        lock (_lock)
        {
            return _causes.TryGetValue(trouble, out var cause) ? StoreException.For(trouble, cause) : null;
        }
    }

    /// <summary>Takes the store's epoch. A loss from before this silo started is not news.</summary>
    public void SetEpoch(long epoch, bool isNews)
    {
        Volatile.Write(ref _epoch, epoch);
        if (isNews)
        {
            Interlocked.Increment(ref _losses);
            LogLoss();
        }
    }

    private void LogIfRecovered()
    {
        if (_trouble == StoreTrouble.None)
        {
            LogRecovered();
        }
    }

    [LoggerMessage(LogLevel.Warning, "Publishes get 503. {Cause}")]
    private partial void LogRefusing(string cause);

    [LoggerMessage(LogLevel.Error, "Some requests get 503. {Cause}")]
    private partial void LogDamage(string cause);

    [LoggerMessage(LogLevel.Warning, "The store takes events again")]
    private partial void LogRecovered();

    [LoggerMessage(
        LogLevel.Warning,
        "The store has lost acknowledged events, or may have. Readers with an earlier position get topics.gap"
    )]
    private partial void LogLoss();
}
