using System.Runtime.CompilerServices;
using System.Text;
using Topics.Bench.Checking;
using Topics.Bench.Wire;

namespace Topics.Bench.Load;

/// <summary>One stream. When it ends it is resumed at the next address: at once after a cut, else after the hub's retry time.</summary>
internal sealed class SimulatedSubscriber(int number, Plan plan, Ledger ledger, Measurements measurements)
{
    private const int SmallestBuffer = 1024,
        LargestBuffer = 64 * 1024;

    private readonly TaskCompletionSource _opened = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly ResponseReader _response = new();
    private readonly EventScanner _scanner = new(plan.Size);
    private byte[] _buffer = new byte[SmallestBuffer];

    // So that each topic has subscribers at every address.
    private int _target = (number / plan.Topics) + (number % plan.Topics);
    private CancellationTokenSource? _attempt;
    private long _askedAt;
    private volatile bool _live,
        _cut;

    public Receipts Receipts { get; } = new(ledger, number % plan.Topics);

    /// <summary>Completes when the stream is first in place.</summary>
    public Task Opened => _opened.Task;

    /// <summary>When the newest event came.</summary>
    public long ReceivedAt { get; private set; }

    public int Cuts { get; private set; }

    /// <summary>Times that the hub or the network ended the stream.</summary>
    public int Drops { get; private set; }

    private Target Target => plan.Targets[_target % plan.Targets.Length];

    /// <summary>A stream that has no id yet is spared, since it could not say where to resume.</summary>
    public void Cut()
    {
        if (_live && !_cut && !_scanner.LastId.IsEmpty)
        {
            _cut = true;
            try
            {
                _attempt?.Cancel();
            }
            catch (ObjectDisposedException)
            {
                // It has just ended by itself.
            }
        }
    }

    /// <summary>Runs until it is cancelled, or throws what no retry can mend.</summary>
    public async Task RunAsync(CancellationToken end)
    {
        while (true)
        {
            (_live, _cut, _askedAt) = (false, false, Clock.Now);
            try
            {
                await ReadStreamAsync(end);
                if (_response.Status is not (200 or 429 or >= 500) || !Opened.IsCompleted)
                {
                    throw new BenchException(
                        _response.Status == 200
                            ? $"{Target} ended a stream before opening it. Check --url, and that the hub is ready (/readyz) and below its Limits:MaxStreams."
                            : Target.Explain(_response.Status, _response.Refusal)
                    );
                }
            }
            catch (Exception error) when (Target.IsFault(error))
            {
                if (!Opened.IsCompleted && !end.IsCancellationRequested)
                {
                    throw new BenchException(
                        Target.Explain(_attempt!.IsCancellationRequested ? new OperationCanceledException() : error)
                    );
                }
            }

            if (end.IsCancellationRequested)
            {
                return;
            }

            var pause = _cut ? TimeSpan.Zero : _scanner.Retry;
            Cuts += _cut ? 1 : 0;
            Drops += _live && !_cut ? 1 : 0;
            (_live, _target) = (false, _target + 1);
            await Task.Delay(pause, end).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task ReadStreamAsync(CancellationToken end)
    {
        using var attempt = _attempt = CancellationTokenSource.CreateLinkedTokenSource(end);
        attempt.CancelAfter(plan.Timeout);
        using var connection = await Connection.OpenAsync(Target.Url, attempt.Token);
        using var cutting = attempt.Token.Register(connection.Cut);
        var resume = _scanner.LastId.IsEmpty
            ? ""
            : $"Last-Event-ID: {Encoding.UTF8.GetString(_scanner.LastId).Replace('\r', ' ')}\r\n";
        await connection.Stream.WriteAsync(
            Encoding.UTF8.GetBytes(
                $"{Target.Start("GET", "subscribe")}{plan.Prefix}{Receipts.Topic}{Target.Headers()}Accept: text/event-stream\r\n{resume}\r\n"
            ),
            attempt.Token
        );
        _response.Reset();
        _scanner.Reset();
        while (!_response.IsDone)
        {
            Read(await connection.Stream.ReadAsync(_buffer, CancellationToken.None));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Read(int count)
    {
        if (count == 0)
        {
            _response.End();
        }

        var (now, from, latencies) = (Clock.Now, measurements.From, measurements.Delivery.Here);
        ReadOnlySpan<byte> input = _buffer.AsSpan(0, count);
        while (_response.TryRead(ref input, out var body))
        {
            while (_scanner.TryRead(ref body, out var block))
            {
                if (!_live && block != Block.Reconnect)
                {
                    GoLive(now);
                }

                if (block == Block.Event && Receipts.Add(_scanner.Stamp) && _scanner.Stamp.Time >= from)
                {
                    latencies.Add(now - _scanner.Stamp.Time);
                    ReceivedAt = now;
                }
                else if (block == Block.Gap)
                {
                    Receipts.AddGap();
                }
                else if (block == Block.Damaged)
                {
                    Receipts.AddDamaged();
                }
            }
        }

        // Idle streams stay small, and busy ones make few system calls.
        if (count == _buffer.Length && count < LargestBuffer)
        {
            _buffer = new byte[count * 4];
        }
    }

    // The status alone proves nothing: a hub that cannot serve also answers 200, followed by topics.reconnect.
    private void GoLive(long now)
    {
        _attempt!.CancelAfter(Timeout.Infinite);
        (Opened.IsCompleted ? measurements.Resume : measurements.Connect).Here.Add(now - _askedAt);
        _live = true;
        _opened.TrySetResult();
    }
}
