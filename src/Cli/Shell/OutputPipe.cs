using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Topics.Cli.Shell;

/// <summary>Two ways to learn that the program that reads standard output has gone.</summary>
internal static class OutputPipe
{
    private const int UnixStandardOutput = 1;
    private const int WindowsStandardOutput = -11;

    // These are POLLERR, POLLHUP and EINTR in Linux's headers.
    private const short PollError = 0x8;
    private const short PollHangUp = 0x10;
    private const int Interrupted = 4;

    /// <summary>On Linux, runs the action on a background thread as soon as the pipe closes.</summary>
    public static void WatchForClose(Action onClosed) =>
        new Thread(() => Watch(onClosed)) { IsBackground = true }.Start();

    /// <summary>
    /// Opens standard output as a stream whose next write fails once the pipe has closed. Returns null if it is a file.
    /// </summary>
    public static Stream? Open()
    {
        var descriptor = OperatingSystem.IsWindows() ? GetStdHandle(WindowsStandardOutput) : UnixStandardOutput;
        var handle = new SafeFileHandle(descriptor, ownsHandle: false);
        var stream = new FileStream(handle, FileAccess.Write, bufferSize: 0);
        return stream.CanSeek ? null : stream;
    }

    private static void Watch(Action onClosed)
    {
        // A request that wants no event is woken only by an error or a hang-up. A file never has either.
        var request = new PollRequest
        {
            Descriptor = UnixStandardOutput,
            Wanted = 0,
            Happened = 0,
        };
        int result;
        do
        {
            result = Poll(ref request, count: 1, Timeout.Infinite);
        } while (result < 0 && Marshal.GetLastPInvokeError() == Interrupted);

        if ((request.Happened & (PollError | PollHangUp)) != 0)
        {
            onClosed();
        }
    }

    [DllImport("libc", EntryPoint = "poll", SetLastError = true)]
    private static extern int Poll(ref PollRequest request, nuint count, int milliseconds);

    [DllImport("kernel32")]
    private static extern nint GetStdHandle(int which);

    /// <summary>This has the layout of C's <c>struct pollfd</c>.</summary>
    private struct PollRequest
    {
        public int Descriptor;
        public short Wanted;
        public short Happened;
    }
}
