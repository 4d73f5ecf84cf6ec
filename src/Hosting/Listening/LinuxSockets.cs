using System.Runtime.InteropServices;

namespace Topics.Hosting.Listening;

/// <summary>
/// How many bytes the peer has acknowledged, and whether the kernel has more that it cannot yet send.
/// </summary>
internal readonly record struct SendProgress(long Acknowledged, bool HasUnsent);

/// <summary>
/// Linux's calls for sockets. Those for options do nothing on other systems, on other kinds of socket than TCP, and on
/// one that has been closed.
/// </summary>
internal static class LinuxSockets
{
    /// <summary>O_CLOEXEC.</summary>
    public const int CloseOnExec = 0x80000;

    // MSG_DONTWAIT, MSG_NOSIGNAL and EAGAIN.
    private const int DoNotWait = 0x40;
    private const int NoSignal = 0x4000;
    private const int WouldWait = 11;

    // SOL_SOCKET and SO_LINGER.
    private const int SocketLevel = 1;
    private const int Linger = 13;

    // IPPROTO_TCP, TCP_INFO, TCP_USER_TIMEOUT and TCP_NOTSENT_LOWAT.
    private const int TcpLevel = 6;
    private const int TcpInfo = 11;
    private const int TcpUserTimeout = 18;
    private const int TcpNotSentLowWater = 25;

    // Where tcpi_bytes_acked and tcpi_notsent_bytes stand in struct tcp_info.
    private const int AcknowledgedOffset = 120;
    private const int UnsentOffset = 144;

    // Nobody reads these bytes, so all sockets share the buffer.
    private static readonly byte[] Discarded = new byte[4096];

    // A struct linger that is on, for no time.
    private static ReadOnlySpan<int> NoLingering => [1, 0];

    /// <summary>
    /// The kernel closes the connection when data has gone unacknowledged for this long. Null lifts the bound.
    /// </summary>
    public static void BoundAcknowledgement(this SafeHandle socket, TimeSpan? longest) =>
        Set(socket, TcpLevel, TcpUserTimeout, [(int)(longest?.TotalMilliseconds ?? 0)]);

    /// <summary>The socket takes no more while this many bytes wait to be sent.</summary>
    public static void BoundUnsent(this SafeHandle socket, int bytes) =>
        Set(socket, TcpLevel, TcpNotSentLowWater, [bytes]);

    /// <summary>Closing will then drop the bytes that wait to be sent, and reset the connection.</summary>
    public static void ResetOnClose(this SafeHandle socket) => Set(socket, SocketLevel, Linger, NoLingering);

    public static SendProgress? ReadProgress(this SafeHandle socket)
    {
        if (!OperatingSystem.IsLinux())
        {
            return null;
        }

        Span<byte> info = stackalloc byte[UnsentOffset + sizeof(uint)];
        var length = info.Length;
        try
        {
            if (GetOption(socket, TcpLevel, TcpInfo, ref info[0], ref length) < 0)
            {
                return null;
            }
        }
        catch (ObjectDisposedException)
        {
            return null;
        }

        var unsent = BitConverter.ToUInt32(info[UnsentOffset..]);
        return new SendProgress(BitConverter.ToInt64(info[AcknowledgedOffset..]), unsent > 0);
    }

    /// <summary>Returns how many of the bytes the kernel had room for, or null if the peer has gone.</summary>
    public static int? SendWithoutWaiting(this SafeHandle socket, ReadOnlySpan<byte> bytes)
    {
        var sent = Send(socket, in MemoryMarshal.GetReference(bytes), bytes.Length, DoNotWait | NoSignal);
        if (sent >= 0)
        {
            return (int)sent;
        }

        return Marshal.GetLastPInvokeError() == WouldWait ? 0 : null;
    }

    /// <summary>Throws away some of what the peer has sent. Returns false if the peer has gone.</summary>
    public static bool DiscardInput(this SafeHandle socket)
    {
        var received = Receive(socket, Discarded, Discarded.Length, DoNotWait);
        if (received >= 0)
        {
            return received > 0;
        }

        return Marshal.GetLastPInvokeError() == WouldWait;
    }

    private static void Set(SafeHandle socket, int level, int option, ReadOnlySpan<int> value)
    {
        if (!OperatingSystem.IsLinux())
        {
            return;
        }

        try
        {
            _ = SetOption(socket, level, option, in value[0], value.Length * sizeof(int));
        }
        catch (ObjectDisposedException)
        {
            // Another thread has closed the connection.
        }
    }

    [DllImport("libc", EntryPoint = "send", SetLastError = true)]
    private static extern nint Send(SafeHandle socket, in byte bytes, nint length, int flags);

    [DllImport("libc", EntryPoint = "recv", SetLastError = true)]
    private static extern nint Receive(SafeHandle socket, [Out] byte[] buffer, nint length, int flags);

    [DllImport("libc", EntryPoint = "getsockopt")]
    private static extern int GetOption(SafeHandle socket, int level, int option, ref byte value, ref int length);

    [DllImport("libc", EntryPoint = "setsockopt")]
    private static extern int SetOption(SafeHandle socket, int level, int option, in int value, int length);
}
