namespace Topics.Bench.Load;

/// <summary>The times that a run collects. Any thread may record them.</summary>
internal sealed class Measurements : IDisposable
{
    /// <summary>
    /// When the warm-up ended. Events that were due before this are not timed. The run sets it once, while nothing is
    /// being published.
    /// </summary>
    public long StartedAt { get; set; } = long.MaxValue;

    /// <summary>From opening a subscriber's first socket to the first block of its stream.</summary>
    public Timings Connect { get; } = new();

    /// <summary>The same as <see cref="Connect"/>, for a stream that follows a cut or a drop.</summary>
    public Timings Resume { get; } = new();

    /// <summary>From when an event was due to the hub's reply.</summary>
    public Timings Acknowledgement { get; } = new();

    /// <summary>From when an event was due to when a subscriber read it.</summary>
    public Timings Delivery { get; } = new();

    /// <summary>How late this process was in starting each publish.</summary>
    public Timings Lag { get; } = new();

    public void Dispose()
    {
        Connect.Dispose();
        Resume.Dispose();
        Acknowledgement.Dispose();
        Delivery.Dispose();
        Lag.Dispose();
    }
}
