using Topics.Grains.Cluster;
using Topics.Grains.Log;

namespace Topics.Hosting.Clustering;

/// <summary>
/// Asks the cluster and its store for a sign of life. This one probe stands in for a check on each subscription, which
/// is what lets an idle topic cost nothing. Thread-safe. Its events are raised on the thread of a probe.
/// </summary>
internal sealed partial class ClusterWatch(SiloChanges silos, TimeProvider time, ILogger<ClusterWatch> logger)
{
    public const string Starting = "The hub is starting, or is waiting for Redis or a silo. Try again shortly.";
    public const string Unreachable =
        "No silo is answering. Check that one is running and can be reached, then try again.";

    /// <summary>How many keys of <see cref="IClusterGrain"/> are in use. Each may lead to another silo.</summary>
    public const int Routes = 16;

    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    // Time alone would mistake a pause of this process for an outage.
    private const int FewestFailures = 3;

    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    private readonly TaskCompletionSource _ready = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Lock _lock = new();
    private IGrainFactory? _grains;
    private ClusterStatus _status;
    private long _answeredAt;
    private int _failures;

    /// <summary>A silo and its store have answered, as they do each second while all is well.</summary>
    public event Action? Probed;

    /// <summary>Topics may have moved, or pushes may have been lost.</summary>
    public event Action? Changed;

    /// <summary>Raised once the cluster or the store has been unreachable for <see cref="Patience"/>.</summary>
    public event Action? Lost;

    /// <summary>Why the hub cannot serve, or null if it can.</summary>
    public string? Fault { get; private set; } = Starting;

    public ShardWatch Shards { get; } = new(time);

    /// <summary>A silo is of version 0.1. It cannot even pass on a call about revocations or presence.</summary>
    public bool HasOldSilo => Fault is null && !_status.AllKeepTables;

    /// <summary>The hub has served, and now cannot.</summary>
    public bool IsLost => Fault is not (null or Starting);

    /// <summary>Completes when the hub can serve for the first time.</summary>
    public Task Ready => _ready.Task;

    public IGrainFactory Grains => _grains ?? throw new StoreException(Starting);

    public async Task RunAsync(IGrainFactory grains, CancellationToken cancellation)
    {
        _grains = grains;
        _answeredAt = time.GetTimestamp();
        using var timer = new PeriodicTimer(Period, time);
        var route = 0;
        do
        {
            // Not awaited, and by a new route each time, so that one frozen silo does not hide the others.
            _ = ProbeAsync(grains, route);
            route = (route + 1) % Routes;
        } while (await timer.WaitForNextTickAsync(cancellation));
    }

    private async Task ProbeAsync(IGrainFactory grains, int route)
    {
        try
        {
            Answered(await grains.GetGrain<IClusterGrain>(route).ProbeAsync());
        }
        catch (Exception error)
        {
            Failed(error is StoreException ? error.Message : Unreachable);
        }
    }

    private void Answered(ClusterStatus status)
    {
        bool changed;
        lock (_lock)
        {
            var shards = status.Shards ?? [new StoreStatus(status.Generation, StoreTrouble.None)];
            var hasNewGeneration = Shards.Take(shards);
            var hasOtherSilos = status.Membership != _status.Membership;
            if (hasOtherSilos)
            {
                silos.Announce();
            }

            // A long silence may also mean that this process was frozen, and that topics have given up on it.
            var wasAway = Fault is not null || time.GetElapsedTime(_answeredAt) > Patience;

            // The version of a silo that joins shows a moment later, and an old one knows of no parked subscription.
            var hasMetOldSilo = _status.AllKeepTables && !status.AllKeepTables;
            changed = hasNewGeneration || hasOtherSilos || wasAway || hasMetOldSilo;
            if (IsLost)
            {
                LogRecovered();
            }

            _status = status;
            _answeredAt = time.GetTimestamp();
            _failures = 0;
            Fault = null;
        }

        _ready.TrySetResult();
        Probed?.Invoke();
        if (changed)
        {
            Changed?.Invoke();
        }
    }

    private void Failed(string cause)
    {
        lock (_lock)
        {
            _failures++;
            var isOutage = _failures >= FewestFailures && time.GetElapsedTime(_answeredAt) >= Patience;
            if (!isOutage || Fault == cause)
            {
                return;
            }

            Fault = cause;
        }

        LogLost(cause);
        Lost?.Invoke();
    }

    [LoggerMessage(LogLevel.Warning, "Not serving. {Cause}")]
    private partial void LogLost(string cause);

    [LoggerMessage(LogLevel.Warning, "Serving again")]
    private partial void LogRecovered();
}
