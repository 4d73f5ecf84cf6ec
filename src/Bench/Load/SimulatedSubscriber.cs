using System.Runtime.CompilerServices;
using System.Text;
using Topics.Bench.Checking;
using Topics.Bench.Wire;

namespace Topics.Bench.Load;

/// <summary>
/// Keeps one stream open and checks what comes on it. A stream that ends is resumed at the next target: at once if
/// the run cut it, and otherwise after the hub's retry time. While it runs, other threads may only call
/// <see cref="Cut"/> and read its properties.
/// </summary>
internal sealed class SimulatedSubscriber(int number, Plan plan, Ledger ledger, Measurements measurements)
{
    private readonly TaskCompletionSource _opened = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly EventScanner _scanner = new(plan.Size);

    // Adding the subscriber's rank on its topic to the topic's number gives each topic subscribers at every target.
    private int _targetNumber = plan.FollowsAllTopics ? number : (number / plan.Topics) + (number % plan.Topics);

    // These fields describe the current attempt. Its stream is live once the hub has shown that it will serve it.
    private CancellationTokenSource? _attempt;
    private long _attemptStartedAt;
    private volatile bool _live;
    private volatile bool _cut;

    public Inbox Inbox { get; } =
        plan.FollowsAllTopics ? Inbox.ForAllTopics(ledger) : Inbox.ForOneTopic(ledger, number % plan.Topics);

    /// <summary>Completes when the first stream is live.</summary>
    public Task Opened => _opened.Task;

    /// <summary>When the newest measured event came.</summary>
    public long LastReceivedAt { get; private set; }

    /// <summary>How often the run ended the stream on purpose.</summary>
    public int Cuts { get; private set; }

    /// <summary>How often the hub or the network ended the stream.</summary>
    public int Drops { get; private set; }

    private Target Target => plan.TargetAt(_targetNumber);

    /// <summary>Breaks the stream. One that has no id yet is spared, since it could not say where to resume.</summary>
    public void Cut()
    {
        if (!_live || _cut || _scanner.LastId.IsEmpty)
        {
            return;
        }

        _cut = true;
        try
        {
            _attempt?.Cancel();
        }
        catch (ObjectDisposedException)
        {
            // The stream has just ended by itself.
        }
    }

    /// <summary>Runs until it is cancelled. It throws if the first stream fails, or if no retry could help.</summary>
    public async Task RunAsync(CancellationToken end)
    {
        while (true)
        {
            await AttemptAsync(end);
            if (end.IsCancellationRequested)
            {
                return;
            }

            var pause = _scanner.Retry;
            if (_cut)
            {
                Cuts++;
                pause = TimeSpan.Zero;
            }
            else if (_live)
            {
                Drops++;
            }

            _live = false;
            _targetNumber++;
            await Task.Delay(pause, end).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task AttemptAsync(CancellationToken end)
    {
        _cut = false;
        _attemptStartedAt = Clock.Now;
        try
        {
            var outcome = await ReadStreamAsync(end);
            ThrowUnlessResumable(outcome);
        }
        catch (Exception error) when (Faults.IsConnectionFault(error))
        {
            if (!Opened.IsCompleted && !end.IsCancellationRequested)
            {
                // A timeout cuts the connection, so it can surface as any error of a socket.
                var timedOut = _attempt!.IsCancellationRequested;
                throw new BenchException(timedOut ? Faults.ExplainTimeout(Target) : Faults.Explain(Target, error));
            }
        }
    }

    private async Task<Outcome> ReadStreamAsync(CancellationToken end)
    {
        using var attempt = CancellationTokenSource.CreateLinkedTokenSource(end);
        _attempt = attempt;
        attempt.CancelAfter(plan.Timeout);
        _scanner.Reset();
        var request = new StreamRequest(Target, plan.TopicsOf(number), IdToResumeFrom());
        return await plan.Transport.ReadStreamAsync(request, CheckReceived, attempt.Token);
    }

    private string? IdToResumeFrom()
    {
        if (_scanner.LastId.IsEmpty)
        {
            return null;
        }

        // A carriage return in the id would end the header early.
        return Encoding.UTF8.GetString(_scanner.LastId).Replace('\r', ' ');
    }

    private void ThrowUnlessResumable(Outcome outcome)
    {
        if (Opened.IsCompleted && (outcome.IsOk || outcome.IsTemporaryRefusal))
        {
            return;
        }

        if (outcome.IsOk)
        {
            throw new BenchException(
                $"{Target} ended a stream before opening it. "
                    + "Check --url, and that the hub is ready (/readyz) and below its Limits:MaxStreams."
            );
        }

        throw new BenchException(Faults.ExplainRefusal(Target, outcome));
    }

    // Every delivery passes through here, so it is compiled fully at once and allocates nothing.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CheckReceived(ReadOnlySpan<byte> text)
    {
        var now = Clock.Now;
        var measuredFrom = measurements.StartedAt;
        var latencies = measurements.Delivery.OnThisThread;
        while (_scanner.TryRead(ref text, out var block))
        {
            // The status proves nothing. A hub that cannot serve also answers 200, and then says to reconnect.
            if (!_live && block != BlockKind.Reconnect)
            {
                GoLive(now);
            }

            if (block == BlockKind.Event)
            {
                var isNew = Inbox.Add(_scanner.Label);
                if (isNew && _scanner.Label.Time >= measuredFrom)
                {
                    latencies.Add(now - _scanner.Label.Time);
                    LastReceivedAt = now;
                }
            }
            else if (block == BlockKind.Gap)
            {
                Inbox.AddGap();
            }
            else if (block == BlockKind.Damaged)
            {
                Inbox.AddDamaged();
            }
        }
    }

    private void GoLive(long now)
    {
        // The timeout is only for opening the stream.
        _attempt!.CancelAfter(Timeout.Infinite);
        var timings = Opened.IsCompleted ? measurements.Resume : measurements.Connect;
        timings.OnThisThread.Add(now - _attemptStartedAt);
        _live = true;
        _opened.TrySetResult();
    }
}
