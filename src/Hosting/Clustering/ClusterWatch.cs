using Topics.Grains.Cluster;
using Topics.Grains.Log;

namespace Topics.Hosting.Clustering;

/// <summary>
/// Asks the cluster and its store for a sign of life. This one probe stands in for a check on each subscription, which
/// is what lets an idle topic cost nothing.
/// </summary>
internal sealed partial class ClusterWatch(TimeProvider time, ILogger<ClusterWatch> logger)
{
    public const string Starting = "The hub is starting, or is waiting for Redis or a silo. Try again shortly.";
    public const string Unreachable =
        "No silo is answering. Check that one is running and can be reached, then try again.";

    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    public const int Routes = 16;
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    private readonly TaskCompletionSource _ready = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Lock _lock = new();
    private IGrainFactory? _grains;
    private ClusterEpoch _epoch;
    private long _answeredAt;
    private int _failures;

    /// <summary>Topics may have moved, or pushes may have been lost.</summary>
    public event Action? Changed;

    /// <summary>Raised once the cluster or the store has been unreachable for <see cref="Patience"/>.</summary>
    public event Action? Lost;

    /// <summary>Why the hub cannot serve, or null if it can.</summary>
    public string? Fault { get; private set; } = Starting;

    /// <summary>The hub has served, and now cannot.</summary>
    public bool IsLost => Fault is not (null or Starting);

    /// <summary>Completes when the hub can serve for the first time.</summary>
    public Task Ready => _ready.Task;

    public IGrainFactory Grains => _grains ?? throw new StoreException(Starting);

    public static string Explain(Exception error) => error is StoreException ? error.Message : Unreachable;

    public async Task RunAsync(IGrainFactory grains, CancellationToken cancellation)
    {
        (_grains, _answeredAt) = (grains, time.GetTimestamp());
        using var timer = new PeriodicTimer(Period, time);
        var route = 0;
        do
        {
            // Not awaited, and by a new route each time, so that one frozen silo does not hide the others.
            _ = ProbeAsync(grains, route++ % Routes);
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
            Failed(Explain(error));
        }
    }

    private void Answered(ClusterEpoch epoch)
    {
        bool changed;
        lock (_lock)
        {
            // A long silence may also mean that this process was frozen, and that topics have given up on it.
            changed = epoch != _epoch || Fault is not null || time.GetElapsedTime(_answeredAt) > Patience;
            if (IsLost)
            {
                LogRecovered();
            }

            (_epoch, _answeredAt, _failures, Fault) = (epoch, time.GetTimestamp(), 0, null);
        }

        _ready.TrySetResult();
        if (changed)
        {
            Changed?.Invoke();
        }
    }

    private void Failed(string cause)
    {
        lock (_lock)
        {
            // Time alone would mistake a pause of this process for an outage.
            if (++_failures < 3 || time.GetElapsedTime(_answeredAt) < Patience || Fault == cause)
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
