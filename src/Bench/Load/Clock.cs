using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Topics.Bench.Load;

/// <summary>Monotonic time in microseconds, and a sleep that is finer than the runtime's whole milliseconds.</summary>
internal static class Clock
{
    public const double MicrosecondsPerSecond = TimeSpan.MicrosecondsPerSecond;

    private const int WindowsTimerMilliseconds = 16;

    private static readonly long Origin = Stopwatch.GetTimestamp();

    public static long Now => Microseconds(Stopwatch.GetElapsedTime(Origin));

    public static long Microseconds(TimeSpan time) => time.Ticks / TimeSpan.TicksPerMicrosecond;

    public static double Seconds(long microseconds) => microseconds / MicrosecondsPerSecond;

    /// <summary>Sleeps for less than a second. It may return early, so call it in a loop.</summary>
    public static void Sleep(long microseconds)
    {
        if (OperatingSystem.IsWindows())
        {
            // Windows may oversleep by a whole timer period, so the last part of the wait only yields.
            var milliseconds = microseconds / TimeSpan.MicrosecondsPerMillisecond;
            Thread.Sleep((int)Math.Max(0, milliseconds - WindowsTimerMilliseconds));
        }
        else
        {
            _ = SleepMicroseconds((uint)microseconds);
        }
    }

    [DllImport("libc", EntryPoint = "usleep")]
    private static extern int SleepMicroseconds(uint microseconds);
}
