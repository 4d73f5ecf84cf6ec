using HdrHistogram;

namespace Topics.Bench.Load;

/// <summary>A distribution of times in microseconds. Each thread has its own histogram, so none needs a lock.</summary>
internal sealed class Timings : IDisposable
{
    private const long Longest = TimeSpan.MicrosecondsPerHour;

    private readonly ThreadLocal<LongHistogram> _histograms = new(CreateHistogram, trackAllValues: true);

    /// <summary>Only the calling thread may use the recorder, so never keep it across an await.</summary>
    public Recorder OnThisThread => new(_histograms.Value!);

    /// <summary>Adds up the histograms of all threads. Call it once recording has ended.</summary>
    public LongHistogram Total()
    {
        var total = CreateHistogram();
        foreach (var histogram in _histograms.Values)
        {
            total.Add(histogram);
        }

        return total;
    }

    public void Dispose() => _histograms.Dispose();

    private static LongHistogram CreateHistogram() => new(Longest, numberOfSignificantValueDigits: 3);

    internal readonly struct Recorder(LongHistogram histogram)
    {
        public void Add(long microseconds) => histogram.RecordValue(Math.Clamp(microseconds, 0, Longest));
    }
}
