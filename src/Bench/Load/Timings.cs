using HdrHistogram;

namespace Topics.Bench.Load;

/// <summary>A distribution of times in microseconds. Each thread records in a histogram of its own, without a lock.</summary>
internal sealed class Timings : IDisposable
{
    private const long Longest = 3_600_000_000;

    private readonly ThreadLocal<LongHistogram> _histograms = new(Create, trackAllValues: true);

    /// <summary>Valid on this thread only, so never keep it across an await.</summary>
    public Recorder Here => new(_histograms.Value!);

    /// <summary>Call it once recording has ended.</summary>
    public LongHistogram Total()
    {
        var total = Create();
        foreach (var histogram in _histograms.Values)
        {
            total.Add(histogram);
        }

        return total;
    }

    public void Dispose() => _histograms.Dispose();

    private static LongHistogram Create() => new(Longest, numberOfSignificantValueDigits: 3);

    internal readonly struct Recorder(LongHistogram histogram)
    {
        public void Add(long microseconds) => histogram.RecordValue(Math.Clamp(microseconds, 0, Longest));
    }
}
