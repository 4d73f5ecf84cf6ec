using Topics.Bench.Checking;
using Topics.Bench.Wire;

namespace Topics.Bench.Load;

/// <summary>
/// One connection that publishes one event at a time. It never sends an event twice, so any repeat is the hub's fault.
/// Its methods are called one at a time. Other threads may read its counts meanwhile, and its timer may cut the
/// connection.
/// </summary>
internal sealed class SimulatedPublisher : IDisposable
{
    private const int ReplyBufferBytes = 2048;
    private const long IdleAfterMicroseconds = 500_000;
    private static readonly TimeSpan PauseAfterFault = TimeSpan.FromMilliseconds(100);

    private readonly int _number;
    private readonly Plan _plan;
    private readonly Ledger _ledger;
    private readonly Measurements _measurements;
    private readonly Seat _seat = new();
    private readonly ResponseReader _response = new();
    private readonly byte[] _replyBuffer = new byte[ReplyBufferBytes];
    private readonly Timer _replyDeadline;
    private int _targetNumber;
    private long _lastReplyAt;
    private Connection? _connection;
    private PublishRequest? _request;

    public SimulatedPublisher(int number, Plan plan, Ledger ledger, Measurements measurements)
    {
        _number = number;
        _plan = plan;
        _ledger = ledger;
        _measurements = measurements;
        _targetNumber = number;
        _replyDeadline = new Timer(_ => _connection?.Cut());
    }

    /// <summary>The publishes that succeeded, including those of the warm-up.</summary>
    public long Acknowledged { get; private set; }

    public long LastAcknowledgedAt { get; private set; }

    public long Failed { get; private set; }

    /// <summary>Why the first failed publish failed.</summary>
    public string? FirstFault { get; private set; }

    private Target Target => _plan.TargetAt(_targetNumber);

    public async Task OpenAsync(CancellationToken stop)
    {
        try
        {
            await ConnectAsync(stop);
        }
        catch (Exception error) when (Faults.IsConnectionFault(error))
        {
            stop.ThrowIfCancellationRequested();
            throw new BenchException(Faults.Explain(Target, error));
        }
    }

    // One method holds the whole exchange, because an async call that waits would allocate for every event.
    public async Task RunAsync(Schedule schedule)
    {
        while (await schedule.NextAsync(_seat) is { } turn)
        {
            var topic = (int)(turn.Number % _plan.Topics);
            var lane = _ledger.Lane(topic, _number);
            var sequence = _ledger.Send(lane);
            var label = new Label(lane, sequence, turn.Due);
            try
            {
                if (NeedsConnection())
                {
                    await ConnectAsync(CancellationToken.None);
                }

                _response.Reset();
                StartDeadline();
                await _connection!.Stream.WriteAsync(_request!.For(topic, label));
                while (!_response.IsDone)
                {
                    var count = await _connection.Stream.ReadAsync(_replyBuffer);
                    ParseReply(count);
                }

                StopDeadline();
                HandleReply(label);
            }
            catch (Exception error) when (Faults.IsConnectionFault(error))
            {
                StopDeadline();
                RecordFailure(label, Faults.Explain(Target, error));
                Disconnect();
                _targetNumber++;
                await Task.Delay(PauseAfterFault);
            }
        }
    }

    public void Dispose()
    {
        _replyDeadline.Dispose();
        Disconnect();
    }

    private bool NeedsConnection()
    {
        if (_connection is null)
        {
            return true;
        }

        // Servers close idle connections, which must not fail a publish. Asking takes a system call, so a busy
        // connection is not asked.
        var wasIdle = Clock.Now - _lastReplyAt > IdleAfterMicroseconds;
        return wasIdle && _connection.WasClosed;
    }

    private async Task ConnectAsync(CancellationToken stop)
    {
        Disconnect();
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(stop);
        deadline.CancelAfter(_plan.Timeout);
        _connection = await Connection.OpenAsync(Target.Url, deadline.Token);
        _request = new PublishRequest(Target, _plan);
    }

    private void Disconnect()
    {
        _connection?.Dispose();
        _connection = null;
    }

    private void StartDeadline() => _replyDeadline.Change(_plan.Timeout, Timeout.InfiniteTimeSpan);

    private void StopDeadline() => _replyDeadline.Change(Timeout.Infinite, Timeout.Infinite);

    private void ParseReply(int count)
    {
        if (count == 0)
        {
            _response.End();
        }

        ReadOnlySpan<byte> input = _replyBuffer.AsSpan(0, count);
        while (_response.TryRead(ref input, out _))
        {
            // The status is the acknowledgement, so the body is skipped.
        }
    }

    private void HandleReply(Label label)
    {
        _lastReplyAt = Clock.Now;
        if (_response.IsSuccess)
        {
            RecordAcknowledgement(label, _lastReplyAt);
        }
        else if (_response.Outcome.IsTemporaryRefusal)
        {
            RecordFailure(label, Faults.ExplainRefusal(Target, _response.Outcome));
        }
        else
        {
            throw new BenchException(Faults.ExplainRefusal(Target, _response.Outcome));
        }

        if (_response.ClosesConnection)
        {
            Disconnect();
        }
    }

    private void RecordAcknowledgement(Label label, long now)
    {
        _ledger.Acknowledge(label);
        Acknowledged++;
        LastAcknowledgedAt = now;
        if (label.Time >= _measurements.StartedAt)
        {
            _measurements.Acknowledgement.OnThisThread.Add(now - label.Time);
        }
    }

    private void RecordFailure(Label label, string fault)
    {
        _ledger.Fail(label);
        FirstFault ??= fault;
        Failed++;
    }
}
