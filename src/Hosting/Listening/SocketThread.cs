using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using System.Numerics;
using System.Runtime.InteropServices;

namespace Topics.Hosting.Listening;

/// <summary>
/// .NET's socket thread only hands events to the thread pool. On a single core, Linux interrupts the pool for it at
/// nearly every packet. As a batch thread it waits for its turn, and then hands over many events at once.
/// That gave a fifth more publishes a second on one core, and no clear gain on two.
/// </summary>
/// <remarks>
/// While another program keeps the core busy, the thread waits for that too, which added about 1.5 ms to a delivery.
/// </remarks>
internal static class SocketThread
{
    private const string Name = ".NET Sockets";

    // SCHED_OTHER and SCHED_BATCH. Neither has a priority.
    private const int UsualPolicy = 0;
    private const int BatchPolicy = 3;
    private const int NoPriority = 0;

    /// <summary>Call it once the process listens. It does nothing where that is not allowed, or with musl.</summary>
    public static void QuietenOnOneCore()
    {
        try
        {
            if (!HasOneLinuxCore())
            {
                return;
            }

            foreach (var folder in Directory.EnumerateDirectories("/proc/self/task").Where(IsSocketThread))
            {
                MakeBatch(int.Parse(Path.GetFileName(folder), CultureInfo.InvariantCulture));
            }
        }
        catch (Exception error) when (error is IOException or Win32Exception or UnauthorizedAccessException)
        {
            // The hub works without it.
        }
    }

    // A container's quota also makes the count 1, but leaves its threads free to run side by side.
    private static bool HasOneLinuxCore()
    {
        if (!OperatingSystem.IsLinux() || Environment.ProcessorCount > 1)
        {
            return false;
        }

        using var process = Process.GetCurrentProcess();
        return BitOperations.IsPow2((nuint)process.ProcessorAffinity);
    }

    private static bool IsSocketThread(string folder)
    {
        try
        {
            return File.ReadAllText(Path.Combine(folder, "comm")).TrimEnd() == Name;
        }
        catch (IOException)
        {
            // That thread has ended.
            return false;
        }
    }

    // An operator's own choice of policy stands.
    private static void MakeBatch(int thread)
    {
        if (GetPolicy(thread) == UsualPolicy)
        {
            _ = SetPolicy(thread, BatchPolicy, NoPriority);
        }
    }

    [DllImport("libc", EntryPoint = "sched_getscheduler")]
    private static extern int GetPolicy(int thread);

    [DllImport("libc", EntryPoint = "sched_setscheduler")]
    private static extern int SetPolicy(int thread, int policy, in int priority);
}
