using System.Net.Sockets;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Presence;
using Topics.Gateway.Reading;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// One stream. It has no task, timer or queue of its own: a feed or the clock wakes it, and it writes all that is
/// pending on the waker's thread. Only a write that has to wait goes on by itself.
/// </summary>
/// <remarks>
/// Its request sets it up, until it calls <see cref="Run"/>. Any thread may call <see cref="Wake"/>, <see cref="End"/>,
/// <see cref="Drop"/> and <see cref="OnDisconnected"/>, and the clock calls <see cref="Tick"/>. The cursors and the
/// renderer belong to the write loop, which runs on one thread at a time.
/// </remarks>
internal sealed class OpenStream : IReader, IBackloggedReader
{
    private const long Never = long.MaxValue;
    private const int LooksInATimeout = 4;

    // A write through Kestrel may wait for a moment. One this small costs no more than its connection.
    private const int UncountedBytes = 2 << 10;

    // A deadline further off than this is none, and its timestamp could overflow.
    private static readonly TimeSpan FurthestDeadline = TimeSpan.FromDays(3650);

    // An output is done with the buffer when its call returns, so the streams of a thread share one.
    [ThreadStatic]
    private static byte[]? _buffer;

    private readonly StreamServices _services;
    private WakeFlag _flag;
    private ClockedStreams.Entry _clockEntry;
    private StreamPresence[] _presences = [];
    private IStreamRenderer? _renderer;
    private IStreamOutput? _output;
    private Notice? _farewell;
    private Notice? _deadlineReason;
    private long _deadline = Never;
    private ClientPace _pace = new();
    private long _wroteAt = Never;
    private bool _hasBacklog;
    private volatile bool _heartbeatDue;
    private volatile bool _peerHasGone;
    private volatile bool _wasDropped;
    private volatile bool _isReleased;

    public OpenStream(StreamServices services)
    {
        _services = services;

        // The loop is taken from the start, so that no wake writes before the headers. Run is what runs it.
        _flag.Wake();
    }

    public bool IsStream => true;

    /// <summary>It was cut because its client had stopped taking bytes.</summary>
    public bool WasDropped => _wasDropped;

    public bool IsReleased => _isReleased;

    public long StalledSince => _pace.StalledSince;

    public ref ClockedStreams.Entry ClockEntry => ref _clockEntry;

    /// <summary>The cursors of all its parts.</summary>
    public List<ICursor> Cursors { get; private set; } = [];

    private bool HasWrittenSinceLook => _wroteAt != Never && _wroteAt >= _pace.ObservedAt;

    /// <summary>The stream makes these leave in the end. It never changes the list.</summary>
    public void Hold(List<ICursor> cursors) => Cursors = Cursors.Count == 0 ? cursors : [.. Cursors, .. cursors];

    /// <summary>The stream disposes it in the end.</summary>
    public void Hold(StreamPresence presence) => _presences = [.. _presences, presence];

    /// <summary>The stream will end with this reason after the time given, unless an earlier deadline is set.</summary>
    public void EndAfter(TimeSpan? delay, Notice reason)
    {
        if (delay is null || delay >= FurthestDeadline)
        {
            return;
        }

        var deadline = _services.Time.GetTimestamp() + _services.Ticks(delay.Value);
        if (deadline < _deadline)
        {
            _deadlineReason = reason;
            _deadline = deadline;
        }
    }

    /// <summary>Puts the writing of the headers under the write timeout.</summary>
    public void Opening(IStreamOutput output)
    {
        _output = output;
        _pace.BeginWait(_services.Time.GetTimestamp());
    }

    /// <summary>From here on the stream releases itself and closes the output.</summary>
    public void Run(IStreamRenderer renderer, IStreamOutput output)
    {
        _renderer = renderer;
        _output = output;
        _pace.EndWait();
        _wroteAt = _services.Time.GetTimestamp();
        output.Watch(this);
        _ = RunLoopAsync();
    }

    public void Release()
    {
        _isReleased = true;
        _services.Clocked.VisitSoon(this);
        Cursors.ForEach(cursor => cursor.Leave());
        Array.ForEach(_presences, presence => presence.Dispose());
        _services.Readers.Remove(this);
        ReleaseBacklog();
    }

    public void Wake()
    {
        if (_flag.Wake())
        {
            _ = RunLoopAsync();
        }
    }

    /// <summary>The first reason counts.</summary>
    public void End(Notice reason)
    {
        Interlocked.CompareExchange(ref _farewell, reason, null);
        Wake();
    }

    public void Drop()
    {
        _wasDropped = true;
        _output?.Close(cut: true);
        OnDisconnected();
    }

    public void OnDisconnected()
    {
        _peerHasGone = true;
        Wake();
    }

    /// <summary>Returns when it next needs a tick. All times are in the units of the clock's timestamps.</summary>
    public long Tick(long now, long heartbeat, long writeTimeout)
    {
        if (now >= _deadline || now - _wroteAt >= heartbeat)
        {
            _heartbeatDue = true;
            Wake();
        }

        // Even a write that completed may be stuck in the kernel, but that needs a look only now and then. Straight
        // after a heartbeat the socket is still in the processor's cache.
        var betweenLooks = writeTimeout / LooksInATimeout;
        if (_pace.IsBehind || (HasWrittenSinceLook && now - _pace.ObservedAt >= betweenLooks))
        {
            _pace.Observe(_output!.OwnSocket, _services.Time.GetTimestamp(), _services.WriteTimeout);
        }

        if (now - _pace.StalledSince > writeTimeout)
        {
            Drop();
        }

        if (_pace.IsBehind || _wroteAt == Never)
        {
            return now;
        }

        var nextLook = (HasWrittenSinceLook ? _pace.ObservedAt : now) + betweenLooks;
        return Math.Min(nextLook, Math.Min(_wroteAt + heartbeat, _deadline));
    }

    private static bool IsConnectionFailure(Exception error) =>
        error is IOException or SocketException or ObjectDisposedException or OperationCanceledException;

    // Writes until there is nothing more, and then sleeps. If the stream ends instead, the loop never runs again.
    private async Task RunLoopAsync()
    {
        var renderer = _renderer!;
        var isOpen = true;
        try
        {
            while (!renderer.IsDone)
            {
                _flag.BeginRound();
                var write = Write(renderer, out var length);
                isOpen = await TimedAsync(write, length);
                if (!isOpen)
                {
                    break;
                }

                CountBacklog(copiedBytes: 0);

                if (renderer.Behind is { } behind)
                {
                    await CatchUpAsync(behind);
                }
                else if (length == _output!.WriteSize)
                {
                    await _services.NextTurnAsync();
                }
                else if (!renderer.IsDone && _flag.TrySleep())
                {
                    return;
                }
            }

            if (isOpen)
            {
                var emptyPayload = new byte[IStreamOutput.Before + IStreamOutput.After];
                isOpen = await TimedAsync(_output!.WriteAsync(emptyPayload), length: 0);
            }
        }
        catch (Exception error)
        {
            isOpen = false;
            if (!IsConnectionFailure(error))
            {
                _services.LogFailed(error);
            }
        }

        Release();
        _output!.Close(cut: !isOpen);
        if (_wasDropped)
        {
            _services.Telemetry.DroppedReaders.Add(1);
        }
    }

    // The task gives false if the peer has gone.
    private ValueTask<bool> Write(IStreamRenderer renderer, out int length)
    {
        length = 0;
        if (_peerHasGone)
        {
            return ValueTask.FromResult(false);
        }

        // The deadline is checked here and not only by the clock, so that no event leaves after a token's expiry.
        var now = _services.Time.GetTimestamp();
        var farewell = now >= _deadline ? _deadlineReason : _farewell;
        var heartbeat = _heartbeatDue;
        _heartbeatDue = false;

        _buffer ??= new byte[IStreamOutput.Before + Connections.LargestWrite + IStreamOutput.After];
        length = renderer.Render(_buffer.AsSpan(IStreamOutput.Before, _output!.WriteSize), farewell, heartbeat);

        // A text stream writes nothing for a heartbeat, but its next one is due no sooner for that.
        if (length > 0 || heartbeat)
        {
            _wroteAt = now;
        }

        if (length == 0)
        {
            return ValueTask.FromResult(true);
        }

        return _output.WriteAsync(_buffer.AsSpan(0, IStreamOutput.Before + length + IStreamOutput.After));
    }

    private ValueTask<bool> TimedAsync(ValueTask<bool> write, int length) =>
        write.IsCompleted ? write : WaitForAsync(write, length);

    private async ValueTask<bool> WaitForAsync(ValueTask<bool> write, int length)
    {
        _pace.BeginWait(_services.Time.GetTimestamp());
        _services.Clocked.VisitSoon(this);
        CountBacklog(length);
        try
        {
            return await write;
        }
        finally
        {
            _pace.EndWait();
        }
    }

    private void CountBacklog(int copiedBytes)
    {
        var unfinished = _renderer!.Unfinished;
        if (unfinished is null && copiedBytes <= UncountedBytes)
        {
            ReleaseBacklog();
            return;
        }

        _hasBacklog = true;
        _services.Backlogs.Hold(this, unfinished is null ? [] : [unfinished], copiedBytes);
        Cursors.ForEach(cursor => cursor.DropFramesIfShort());
    }

    private void ReleaseBacklog()
    {
        if (_hasBacklog)
        {
            _hasBacklog = false;
            _services.Backlogs.Release(this);
        }
    }

    private async Task CatchUpAsync(ICursor cursor)
    {
        try
        {
            await cursor.FetchAsync(_services.CatchUp, wanted: null, CancellationToken.None);
            await _services.NextTurnAsync();
        }
        catch (Refusal refusal)
        {
            End(Notice.For(refusal));
        }
    }
}
