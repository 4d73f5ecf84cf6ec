using HdrHistogram;

namespace Topics.Bench.Reporting;

/// <summary>A distribution of times in milliseconds.</summary>
internal sealed record Percentiles(double P50, double P90, double P99, double P999, double Max)
{
    /// <summary>Returns null if nothing was timed.</summary>
    public static Percentiles? Of(LongHistogram microseconds)
    {
        if (microseconds.TotalCount == 0)
        {
            return null;
        }

        return new Percentiles(At(50), At(90), At(99), At(99.9), At(100));

        double At(double percentile) =>
            (double)microseconds.GetValueAtPercentile(percentile) / TimeSpan.MicrosecondsPerMillisecond;
    }
}
