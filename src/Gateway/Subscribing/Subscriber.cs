using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// One open stream. It has no task, timer or queue of its own: a feed or the gateway's clock wakes it, and it writes all
/// that is pending on the waker's thread. Only a write that has to wait goes on by itself.
/// </summary>
internal sealed class Subscriber(OpenStreams streams) : TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously), IFeedReader
{
    private const long Never = long.MaxValue;

    [ThreadStatic]
    private static byte[]? _buffer;

    private StreamRenderer? _renderer;
    private StreamOutput? _output;
    private Notice? _farewell, _deadlineReason;
    private long _deadline = Never, _waitingSince = Never, _wroteAt;
    private volatile bool _heartbeatDue, _gone;

    // Above zero while the loop runs. It starts at one, so that nothing is written before the headers.
    private int _wakes = 1;

    public bool IsStream => true;

    /// <summary>It was cut while a write waited, by the gateway's clock or by the kernel's.</summary>
    public bool Stalled => _waitingSince != Never;

    /// <summary>The stream will end with this reason after the time given, unless an earlier deadline is set.</summary>
    public void EndAfter(TimeSpan? delay, Notice reason)
    {
        if (delay is { TotalDays: < 3650 } span && streams.Time.GetTimestamp() + streams.Ticks(span) is var deadline && deadline < _deadline)
        {
            (_deadline, _deadlineReason) = (deadline, reason);
        }
    }

    /// <summary>Completes when the stream is over: with true if it ended in good order, false if its connection must be dropped.</summary>
    public Task<bool> RunAsync(StreamRenderer renderer, StreamOutput output)
    {
        (_renderer, _output, _wroteAt) = (renderer, output, streams.Time.GetTimestamp());
        _ = WriteAllAsync();
        return Task;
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

    /// <summary>Returns false if a write has waited longer than allowed.</summary>
    public bool Tick(long now, long heartbeat, long writeTimeout)
    {
        if (now - _waitingSince > writeTimeout)
        {
            return false;
        }

        if (_output is not null && (now >= _deadline || now - _wroteAt >= heartbeat))
        {
            _heartbeatDue = true;
            Wake();
        }

        return true;
    }

    /// <summary>Marks the start or the end of a wait for the peer.</summary>
    public void Waiting(bool waiting) => _waitingSince = waiting ? streams.Time.GetTimestamp() : Never;

    private async Task WriteAllAsync()
    {
        var renderer = _renderer!;
        try
        {
            int seen;
            do
            {
                seen = Volatile.Read(ref _wakes);
                for (var more = true; more;)
                {
                    var write = Write(renderer, out var full);
                    Waiting(!write.IsCompleted);
                    var open = await write;
                    _waitingSince = open ? Never : _waitingSince;
                    if (!open || (renderer.Ended && !renderer.HasOverflow))
                    {
                        // The count of wakes stays above zero, so the loop never runs again.
                        TrySetResult(open);
                        return;
                    }

                    more = full || renderer.Behind is not null;
                    if (renderer.Behind is { } behind)
                    {
                        await CatchUpAsync(behind);
                    }
                    else if (full)
                    {
                        await System.Threading.Tasks.Task.Yield();
                    }
                }
            }
            while (Interlocked.Add(ref _wakes, -seen) > 0);
        }
        catch (Exception error) when (error is IOException or System.Net.Sockets.SocketException or ObjectDisposedException or OperationCanceledException)
        {
            TrySetResult(false);
        }
        catch (Exception error)
        {
            TrySetException(error);
        }
    }

    private ValueTask<bool> Write(StreamRenderer renderer, out bool full)
    {
        // The deadline is checked here and not only by the clock, so that no event leaves after a token's expiry.
        var (now, heartbeat) = (streams.Time.GetTimestamp(), _heartbeatDue);
        var buffer = _buffer ??= new byte[StreamOutput.Before + StreamOutput.MaxPayload + StreamOutput.After];
        var length = _gone ? 0 : renderer.Render(buffer.AsSpan(StreamOutput.Before, StreamOutput.MaxPayload), now >= _deadline ? _deadlineReason : _farewell, heartbeat);
        (full, _heartbeatDue) = (length == StreamOutput.MaxPayload, false);
        _wroteAt = length > 0 || heartbeat ? now : _wroteAt;
        return length == 0 ? new(!_gone) : _output!.WriteAsync(buffer.AsSpan(0, StreamOutput.Before + length + StreamOutput.After));
    }

    private async Task CatchUpAsync(Cursor cursor)
    {
        try
        {
            await streams.CatchUp.FetchAsync(cursor);
        }
        catch (Refusal refusal)
        {
            End(SubscribeEndpoint.FarewellFor(refusal));
        }
    }
}
