using System.Diagnostics.Metrics;
using Topics.Grains.Log;
using Topics.Grains.Telemetry;

namespace Topics.Silo.Stores;

/// <summary>
/// What is wrong with the store: one log line when that changes, and a metric while it lasts. Thread-safe.
/// </summary>
internal sealed partial class StoreHealth
{
    private readonly Lock _lock = new();
    private readonly Dictionary<StoreTrouble, string> _causes = [];
    private readonly ILogger _logger;
    private volatile StoreTrouble _trouble;
    private long _epoch;
    private long _losses;

    public StoreHealth(IMeterFactory meters, ILogger<StoreHealth> logger)
    {
        _logger = logger;
        Meter = meters.Create(GrainTelemetry.Name);
        AddGauge("topics.store.full", StoreTrouble.Full, "1 while the store has no room for events.");
        AddGauge("topics.store.read_only", StoreTrouble.ReadOnly, "1 while the store takes no writes.");
        AddGauge("topics.store.short_of_replicas", StoreTrouble.ShortOfReplicas, "1 while Redis has too few replicas.");
        Meter.CreateObservableCounter("topics.store.losses", () => _losses, description: "Losses that this silo met.");
        Meter.CreateObservableGauge(
            "topics.store.last_loss_timestamp",
            () => TimeSpan.FromMilliseconds(Epoch).TotalSeconds,
            unit: "s",
            description: "When the store's latest loss was recorded, in Unix time. 0 if it has had none."
        );
    }

    public Meter Meter { get; }

    public StoreTrouble Trouble => _trouble;

    /// <summary>The <see cref="IEventLog.Epoch"/>. It is the time of the latest loss, in Unix milliseconds.</summary>
    public long Epoch => Volatile.Read(ref _epoch);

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

    private void AddGauge(string name, StoreTrouble trouble, string description) =>
        Meter.CreateObservableGauge(name, () => Has(trouble) ? 1 : 0, description: description);

    [LoggerMessage(LogLevel.Warning, "Publishes get 503. {Cause}")]
    private partial void LogRefusing(string cause);

    [LoggerMessage(LogLevel.Warning, "The store takes events again")]
    private partial void LogRecovered();

    [LoggerMessage(
        LogLevel.Warning,
        "The store has lost acknowledged events, or may have. Readers with an earlier position get topics.gap"
    )]
    private partial void LogLoss();
}
