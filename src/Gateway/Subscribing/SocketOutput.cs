using System.Buffers.Text;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using Microsoft.AspNetCore.Connections.Features;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// Takes a cleartext HTTP/1.1 connection over from Kestrel and writes its chunks itself. That saves a task switch for each
/// delivery, and the request state that Kestrel would keep, which is most of the memory of an idle stream.
/// </summary>
internal sealed class SocketOutput(Socket socket) : IStreamOutput
{
    private const int DuplicateCloseOnExec = 1030,
        CloseOnExec = 0x80000;

    private static readonly Socket Decoy = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp)
    {
        Blocking = false,
    };

    // Nobody reads what a subscriber sends, so all share the buffer.
    private static readonly byte[] Discarded = new byte[1024];

    /// <summary>If so, the response must say <c>Connection: close</c>, since the connection never returns to Kestrel.</summary>
    public static bool CanTakeOver(HttpContext context) =>
        OperatingSystem.IsLinux()
        && HttpProtocol.IsHttp11(context.Request.Protocol)
        && !context.Request.IsHttps
        && context.Features.Get<IConnectionSocketFeature>() is not null;

    /// <summary>Call once the headers are flushed, and then abort the request. Null if the process is out of file descriptors.</summary>
    public static SocketOutput? TakeOver(HttpContext context)
    {
        // Kestrel cannot let go of a socket without shutting it down, so its descriptor is pointed at a decoy first.
        var kestrels = context.Features.Get<IConnectionSocketFeature>()!.Socket.SafeHandle;
        var own = new SafeSocketHandle(Control(kestrels, DuplicateCloseOnExec, 0), ownsHandle: true);
        if (own.IsInvalid || Redirect(Decoy.SafeHandle, kestrels, CloseOnExec) < 0)
        {
            own.Dispose();
            return null;
        }

        return new(new(own) { Blocking = false });
    }

    public void Watch(Subscriber subscriber) => _ = WatchAsync(subscriber);

    public ValueTask<bool> WriteAsync(Span<byte> buffer)
    {
        Utf8Formatter.TryFormat(buffer.Length - IStreamOutput.Before - IStreamOutput.After, buffer, out _, new('x', 4));
        "\r\n"u8.CopyTo(buffer[4..]);
        "\r\n"u8.CopyTo(buffer[^IStreamOutput.After..]);
        var sent = socket.Send(buffer, SocketFlags.None, out var error);
        return error is not (SocketError.Success or SocketError.WouldBlock) ? new(false)
            : sent == buffer.Length ? new(true)
            : SendRestAsync(buffer[sent..].ToArray());
    }

    public void Close(bool cut)
    {
        try
        {
            if (!cut)
            {
                // Without this, closing under the pending receive would reset the connection and lose the last bytes.
                socket.Shutdown(SocketShutdown.Both);
            }
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // The peer was quicker.
        }

        socket.Close(timeout: cut ? 0 : -1);
    }

    [DllImport("libc", EntryPoint = "fcntl")]
    private static extern int Control(SafeHandle descriptor, int command, int argument);

    [DllImport("libc", EntryPoint = "dup3")]
    private static extern int Redirect(SafeHandle to, SafeHandle descriptor, int flags);

    private async Task WatchAsync(Subscriber subscriber)
    {
        try
        {
            while (await socket.ReceiveAsync(Discarded.AsMemory()) > 0)
            {
                await Task.Yield();
            }
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // Reset, timed out or closed from here: gone all the same.
        }

        subscriber.OnDisconnected();
    }

    private async ValueTask<bool> SendRestAsync(ReadOnlyMemory<byte> rest)
    {
        while (!rest.IsEmpty)
        {
            rest = rest[await socket.SendAsync(rest)..];
        }

        return true;
    }
}
