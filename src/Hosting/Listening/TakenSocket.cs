using System.Net.Sockets;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Topics.Hosting.Listening;

/// <summary>
/// A connection that has been taken from Kestrel, as a bare descriptor. Only for Linux. No call waits. Disposing
/// closes the connection after the bytes that it has taken, unless the peer is still sending.
/// </summary>
/// <remarks>
/// A second <see cref="Socket"/> would bring a dozen objects, and wake .NET's socket thread once more for each stream.
/// </remarks>
internal sealed class TakenSocket : SafeHandleMinusOneIsInvalid
{
    // F_DUPFD_CLOEXEC.
    private const int DuplicateCloseOnExec = 1030;

    // SHUT_WR.
    private const int SendingSide = 1;

    private static readonly Socket Decoy = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp)
    {
        Blocking = false,
    };

    private TakenSocket(int descriptor)
        : base(ownsHandle: true) => SetHandle(descriptor);

    /// <summary>
    /// Returns null, and leaves the socket as it was, if the process is short of file descriptors or Kestrel has closed
    /// the socket.
    /// </summary>
    public static TakenSocket? TryTake(Socket socket)
    {
        TakenSocket? taken = null;
        try
        {
            taken = new TakenSocket(Control(socket.SafeHandle, DuplicateCloseOnExec, 0));
            var mayKeep = !taken.IsInvalid && OpenFiles.MayHoldStream(taken);

            // Kestrel cannot let go of a socket without shutting it down, so its descriptor is pointed at a decoy.
            if (mayKeep && Redirect(Decoy.SafeHandle, socket.SafeHandle, LinuxSockets.CloseOnExec) >= 0)
            {
                return taken;
            }
        }
        catch (ObjectDisposedException)
        {
            // The peer has just reset the connection.
        }

        taken?.Dispose();
        return null;
    }

    /// <summary>Call it before an orderly close. With input unread, closing alone would reset the connection.</summary>
    public void EndSending()
    {
        _ = Shutdown(this, SendingSide);
        this.DiscardInput();
    }

    protected override bool ReleaseHandle() => Close((int)handle) == 0;

    [DllImport("libc", EntryPoint = "fcntl")]
    private static extern int Control(SafeHandle descriptor, int command, int argument);

    [DllImport("libc", EntryPoint = "dup3")]
    private static extern int Redirect(SafeHandle to, SafeHandle descriptor, int flags);

    [DllImport("libc", EntryPoint = "shutdown")]
    private static extern int Shutdown(SafeHandle socket, int side);

    [DllImport("libc", EntryPoint = "close")]
    private static extern int Close(int descriptor);
}
