using System.Buffers.Text;
using System.Text;
using Topics.Bench.Checking;
using Topics.Bench.Wire;

namespace Topics.Bench.Load;

/// <summary>One connection that publishes one event at a time. It never sends an event twice, so any repeat is the hub's.</summary>
internal sealed class SimulatedPublisher : IDisposable
{
    private const int MostDigits = 10;
    private const long QuietMicroseconds = 500_000;
    private static readonly TimeSpan PauseAfterFault = TimeSpan.FromMilliseconds(100);

    private readonly int _number;
    private readonly Plan _plan;
    private readonly Ledger _ledger;
    private readonly Measurements _measurements;
    private readonly Schedule.Seat _seat = new();
    private readonly ResponseReader _response = new();
    private readonly byte[] _reply = new byte[2048];
    private readonly Timer _deadline;
    private byte[] _start = [],
        _request = [];
    private int _target;
    private long _usedAt;
    private Connection? _connection;

    public SimulatedPublisher(int number, Plan plan, Ledger ledger, Measurements measurements)
    {
        (_number, _target, _plan, _ledger, _measurements) = (number, number, plan, ledger, measurements);
        _deadline = new(_ => _connection?.Cut());
    }

    /// <summary>The warm-up included.</summary>
    public long Acknowledged { get; private set; }

    public long AcknowledgedAt { get; private set; }

    public long Failed { get; private set; }

    /// <summary>Why the first failed publish failed.</summary>
    public string? Fault { get; private set; }

    private Target Target => _plan.Targets[_target % _plan.Targets.Length];

    public async Task OpenAsync(CancellationToken stop)
    {
        try
        {
            await ConnectAsync(stop);
        }
        catch (Exception error) when (Target.IsFault(error))
        {
            stop.ThrowIfCancellationRequested();
            throw new BenchException(Target.Explain(error));
        }
    }

    // One method holds the whole exchange, because an async call that waits would allocate for every event.
    public async Task RunAsync(Schedule schedule)
    {
        while (await schedule.NextAsync(_seat) is { } turn)
        {
            var topic = (int)(turn.Number % _plan.Topics);
            var lane = _ledger.Lane(topic, _number);
            var stamp = new Stamp(lane, _ledger.Send(lane), turn.Due);
            try
            {
                // Servers close connections that stay idle, and that is no failed publish.
                if (_connection is null || (Clock.Now - _usedAt > QuietMicroseconds && _connection.WasClosed))
                {
                    await ConnectAsync(CancellationToken.None);
                }

                _response.Reset();
                _deadline.Change(_plan.Timeout, Timeout.InfiniteTimeSpan);
                await _connection!.Stream.WriteAsync(Request(topic, stamp));
                while (!_response.IsDone)
                {
                    Read(await _connection.Stream.ReadAsync(_reply));
                }

                _deadline.Change(Timeout.Infinite, Timeout.Infinite);
                Settle(stamp);
            }
            catch (Exception error) when (Target.IsFault(error))
            {
                _deadline.Change(Timeout.Infinite, Timeout.Infinite);
                Fail(stamp, Target.Explain(error));
                Disconnect();
                _target++;
                await Task.Delay(PauseAfterFault);
            }
        }
    }

    public void Dispose()
    {
        _deadline.Dispose();
        Disconnect();
    }

    private async Task ConnectAsync(CancellationToken stop)
    {
        Disconnect();
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(stop);
        patience.CancelAfter(_plan.Timeout);
        _connection = await Connection.OpenAsync(Target.Url, patience.Token);
        _start = Encoding.ASCII.GetBytes(Target.Start("POST", "publish") + _plan.Prefix);
        _request = Encoding.ASCII.GetBytes(
            $"{new string(' ', _start.Length + MostDigits)}{Target.Headers()}Content-Type: text/plain\r\nContent-Length: {_plan.Size}\r\n\r\n{new string('x', _plan.Size)}"
        );
    }

    private void Disconnect()
    {
        _connection?.Dispose();
        _connection = null;
    }

    // The request is built once. Its first line is written backwards from the topic's end, so the body never moves.
    private ReadOnlyMemory<byte> Request(int topic, Stamp stamp)
    {
        Span<byte> digits = stackalloc byte[MostDigits];
        Utf8Formatter.TryFormat(topic, digits, out var length);
        var from = MostDigits - length;
        _start.CopyTo(_request, from);
        digits[..length].CopyTo(_request.AsSpan(from + _start.Length));
        stamp.Write(_request.AsSpan(_request.Length - _plan.Size));
        return _request.AsMemory(from);
    }

    private void Read(int count)
    {
        if (count == 0)
        {
            _response.End();
        }

        ReadOnlySpan<byte> input = _reply.AsSpan(0, count);
        while (_response.TryRead(ref input, out _))
        {
            // The status is the acknowledgement.
        }
    }

    private void Settle(Stamp stamp)
    {
        _usedAt = Clock.Now;
        if (_response.IsSuccess)
        {
            _ledger.Acknowledge(stamp);
            (Acknowledged, AcknowledgedAt) = (Acknowledged + 1, _usedAt);
            if (stamp.Time >= _measurements.From)
            {
                _measurements.Acknowledgement.Here.Add(_usedAt - stamp.Time);
            }
        }
        else
        {
            var fault = Target.Explain(_response.Status, _response.Refusal);
            Fail(stamp, _response.Status is 429 or >= 500 ? fault : throw new BenchException(fault));
        }

        if (_response.Closes)
        {
            Disconnect();
        }
    }

    private void Fail(Stamp stamp, string fault)
    {
        _ledger.Doubt(stamp);
        Fault ??= fault;
        Failed++;
    }
}
