using System.Runtime.InteropServices;

namespace Topics.Cli.Shell;

internal static class Signals
{
    private const int Interrupt = 2,
        Terminate = 15;
    private const nint Default = 0,
        Ignore = 1;

    /// <summary>
    /// Ctrl-C also ends the program that writes to our pipe. .NET acts on a signal later, from another thread, by when the
    /// end of the input may have been published as a complete upload. Left to the kernel, the process ends first.
    /// </summary>
    public static void EndAtOnce()
    {
        foreach (var number in OperatingSystem.IsWindows() ? [] : new[] { Interrupt, Terminate })
        {
            // A shell has its background jobs ignore Ctrl-C.
            if (SetHandler(number, Default) == Ignore)
            {
                SetHandler(number, Ignore);
            }
        }
    }

    [DllImport("libc", EntryPoint = "signal")]
    private static extern nint SetHandler(int number, nint handler);
}
