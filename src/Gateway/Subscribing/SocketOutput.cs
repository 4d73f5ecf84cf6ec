using System.Buffers;
using System.Buffers.Text;
using System.Runtime.InteropServices;
using Microsoft.AspNetCore.Connections.Features;
using Topics.Gateway.Reading;
using Topics.Hosting.Listening;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// Takes a cleartext HTTP/1.1 connection over from Kestrel and writes its chunks itself. That saves a task switch for
/// each delivery, and the request state that Kestrel would keep, which is most of the memory of an idle stream.
/// </summary>
/// <remarks>
/// The poller runs it as a work item whenever the socket has input, has ended, or has the room that a write waits for.
/// The lock orders that with a write that begins to wait, and with closing, since all three change what is watched.
/// </remarks>
internal sealed class SocketOutput(TakenSocket socket, SocketPoller poller) : IStreamOutput, IThreadPoolWorkItem
{
    private const int LengthDigits = 4;

    private readonly Lock _lock = new();
    private OpenStream? _stream;

    // Set while a write waits for room. Its result is false if the connection has ended instead.
    private TaskCompletionSource<bool>? _room;

    // The peer has gone or the socket is closed, so it is watched no more.
    private bool _hasEnded;
    private bool _isClosed;

    public int WriteSize => Connections.LargestWrite;

    public SafeHandle OwnSocket => socket;

    /// <summary>
    /// If so, the response must say <c>Connection: close</c>, since Kestrel never gets it back. This asks the
    /// connection about TLS, because a forwarded header can change the request's scheme.
    /// </summary>
    public static bool CanTakeOver(HttpContext context) =>
        OperatingSystem.IsLinux()
        && HttpProtocol.IsHttp11(context.Request.Protocol)
        && context.Features.Get<ITlsHandshakeFeature>() is null
        && context.Socket() is not null;

    /// <summary>
    /// Call once the headers are flushed, and then abort the request. Returns null if the stream has to stay in
    /// Kestrel after all.
    /// </summary>
    public static SocketOutput? TryTakeOver(HttpContext context)
    {
        var poller = SocketPoller.Shared;
        var socket = TakenSocket.TryTake(context.Socket()!);
        return socket is null ? null : new SocketOutput(socket, poller);
    }

    public void Watch(OpenStream stream)
    {
        lock (_lock)
        {
            _stream = stream;
            if (!_hasEnded && poller.TryWatch(socket, this))
            {
                return;
            }

            _hasEnded = true;
        }

        stream.OnDisconnected();
    }

    public ValueTask<bool> WriteAsync(Span<byte> buffer)
    {
        var payloadLength = buffer.Length - IStreamOutput.Before - IStreamOutput.After;
        Utf8Formatter.TryFormat(payloadLength, buffer, out _, new StandardFormat('x', LengthDigits));
        "\r\n"u8.CopyTo(buffer[LengthDigits..]);
        "\r\n"u8.CopyTo(buffer[^IStreamOutput.After..]);
        if (socket.SendWithoutWaiting(buffer) is not { } sent)
        {
            return ValueTask.FromResult(false);
        }

        if (sent == buffer.Length)
        {
            return ValueTask.FromResult(true);
        }

        return SendRestAsync(buffer[sent..].ToArray());
    }

    public void Close(bool cut)
    {
        lock (_lock)
        {
            if (_isClosed)
            {
                return;
            }

            _isClosed = true;
            _hasEnded = true;
            AnswerWaitingWrite();
            poller.Forget(socket);
            if (cut)
            {
                socket.ResetOnClose();
            }
            else
            {
                socket.EndSending();
            }

            socket.Dispose();
        }
    }

    void IThreadPoolWorkItem.Execute()
    {
        lock (_lock)
        {
            if (_hasEnded)
            {
                return;
            }

            // A write that is woken without room only waits again.
            _hasEnded = !socket.DiscardInput() || !poller.TryWatchAgain(socket, alsoForRoom: false);
            AnswerWaitingWrite();
            if (!_hasEnded)
            {
                return;
            }
        }

        _stream!.OnDisconnected();
    }

    private async ValueTask<bool> SendRestAsync(ReadOnlyMemory<byte> rest)
    {
        while (!rest.IsEmpty)
        {
            if (!await WaitForRoomAsync() || socket.SendWithoutWaiting(rest.Span) is not { } sent)
            {
                return false;
            }

            rest = rest[sent..];
        }

        return true;
    }

    private Task<bool> WaitForRoomAsync()
    {
        lock (_lock)
        {
            if (_hasEnded || !poller.TryWatchAgain(socket, alsoForRoom: true))
            {
                return Task.FromResult(false);
            }

            _room = new TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously);
            return _room.Task;
        }
    }

    private void AnswerWaitingWrite()
    {
        _room?.SetResult(!_hasEnded);
        _room = null;
    }
}
