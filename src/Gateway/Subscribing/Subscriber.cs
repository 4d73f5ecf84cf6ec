using System.Net.Sockets;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// One open stream. It has no task, timer or queue of its own: a feed or the gateway's clock wakes it, and it writes all
/// that is pending on the waker's thread. Only a write that has to wait goes on by itself.
/// </summary>
internal sealed class Subscriber(OpenStreams streams) : IFeedReader
{
    private const long Never = long.MaxValue;

    [ThreadStatic]
    private static byte[]? _buffer;

    private StreamRenderer? _renderer;
    private IStreamOutput? _output;
    private Notice? _farewell,
        _deadlineReason;
    private long _deadline = Never,
        _waitingSince = Never,
        _wroteAt = Never;
    private volatile bool _heartbeatDue,
        _gone;

    // Above zero while the loop runs. It starts at one, so that nothing is written before the headers.
    private int _wakes = 1;

    public bool IsStream => true;

    public List<Cursor> Cursors { get; } = new(1);

    /// <summary>The stream will end with this reason after the time given, unless an earlier deadline is set.</summary>
    public void EndAfter(TimeSpan? delay, Notice reason)
    {
        if (
            delay is { TotalDays: < 3650 } span
            && streams.Time.GetTimestamp() + streams.Ticks(span) is var deadline
            && deadline < _deadline
        )
        {
            (_deadline, _deadlineReason) = (deadline, reason);
        }
    }

    /// <summary>Puts the writing of the headers under the write timeout.</summary>
    public void Opening(IStreamOutput output) => (_output, _waitingSince) = (output, streams.Time.GetTimestamp());

    /// <summary>From here on the subscriber releases itself and closes the output.</summary>
    public void Run(StreamRenderer renderer, IStreamOutput output)
    {
        (_renderer, _output, _waitingSince, _wroteAt) = (renderer, output, Never, streams.Time.GetTimestamp());
        output.Watch(this);
        _ = WriteAllAsync();
    }

    public void Release()
    {
        Cursors.ForEach(cursor => cursor.Feed.Remove(cursor));
        streams.Remove(this);
    }

    public void Wake()
    {
        if (Interlocked.Increment(ref _wakes) == 1)
        {
            _ = WriteAllAsync();
        }
    }

    public void End(Notice reason)
    {
        Interlocked.CompareExchange(ref _farewell, reason, null);
        Wake();
    }

    public void OnDisconnected()
    {
        _gone = true;
        Wake();
    }

    public void Tick(long now, long heartbeat, long writeTimeout)
    {
        if (now - _waitingSince > writeTimeout)
        {
            _output?.Close(cut: true);
        }
        else if (now >= _deadline || now - _wroteAt >= heartbeat)
        {
            _heartbeatDue = true;
            Wake();
        }
    }

    private async Task WriteAllAsync()
    {
        var (renderer, open) = (_renderer!, true);
        try
        {
            for (var seen = Volatile.Read(ref _wakes); open && (!renderer.Ended || renderer.HasOverflow); )
            {
                open = await TimedAsync(Write(renderer, out var full));
                if (open && renderer.Behind is { } behind)
                {
                    await CatchUpAsync(behind);
                }
                else if (full)
                {
                    await streams.NextTurnAsync();
                }
                else if (open && !renderer.Ended && (seen = Interlocked.Add(ref _wakes, -seen)) == 0)
                {
                    return;
                }
            }

            open = open && await TimedAsync(_output!.WriteAsync(new byte[IStreamOutput.Before + IStreamOutput.After]));
        }
        catch (Exception error)
        {
            open = false;
            if (error is not (IOException or SocketException or ObjectDisposedException or OperationCanceledException))
            {
                streams.LogFailed(error);
            }
        }

        // The count of wakes stays above zero, so the loop never runs again.
        streams.Telemetry.DroppedReaders.Add(_waitingSince == Never ? 0 : 1);
        Release();
        _output!.Close(cut: !open);
    }

    private ValueTask<bool> Write(StreamRenderer renderer, out bool full)
    {
        // The deadline is checked here and not only by the clock, so that no event leaves after a token's expiry.
        var (now, heartbeat) = (streams.Time.GetTimestamp(), _heartbeatDue);
        var buffer = _buffer ??= new byte[IStreamOutput.Before + IStreamOutput.MaxPayload + IStreamOutput.After];
        var length = _gone
            ? 0
            : renderer.Render(
                buffer.AsSpan(IStreamOutput.Before, IStreamOutput.MaxPayload),
                now >= _deadline ? _deadlineReason : _farewell,
                heartbeat
            );
        (full, _heartbeatDue) = (length == IStreamOutput.MaxPayload, false);
        _wroteAt = length > 0 || heartbeat ? now : _wroteAt;
        return length == 0
            ? new(!_gone)
            : _output!.WriteAsync(buffer.AsSpan(0, IStreamOutput.Before + length + IStreamOutput.After));
    }

    // A wait that fails stays marked, whether this gateway's clock ended it or the kernel's.
    private async ValueTask<bool> TimedAsync(ValueTask<bool> write)
    {
        _waitingSince = write.IsCompleted ? Never : streams.Time.GetTimestamp();
        var open = await write;
        _waitingSince = open ? Never : _waitingSince;
        return open;
    }

    private async Task CatchUpAsync(Cursor cursor)
    {
        try
        {
            await streams.CatchUp.FetchAsync(cursor);
            await streams.NextTurnAsync();
        }
        catch (Refusal refusal)
        {
            End(Notice.For(refusal));
        }
    }
}
