namespace Topics.Bench.Load;

/// <summary>The times that a run collects. Events that were due before <see cref="From"/> are the warm-up, and are left out.</summary>
internal sealed class Measurements : IDisposable
{
    public long From { get; set; } = long.MaxValue;

    public Timings Connect { get; } = new();

    public Timings Resume { get; } = new();

    public Timings Acknowledgement { get; } = new();

    public Timings Delivery { get; } = new();

    /// <summary>How late this process was in starting each publish.</summary>
    public Timings Lag { get; } = new();

    public void Dispose() =>
        Array.ForEach([Connect, Resume, Acknowledgement, Delivery, Lag], timings => timings.Dispose());
}
