namespace Topics.Bench.Load;

/// <summary>The figures of a run that no single publisher or subscriber knows.</summary>
/// <param name="ConnectSeconds">How long it took to open every connection.</param>
/// <param name="ProcessorTime">The CPU time that this process used while it measured.</param>
/// <param name="Attempted">The measured events that were given to a publisher.</param>
/// <param name="Queued">The measured events that fell due while every publisher was busy.</param>
/// <param name="Interrupted">Whether the user ended the run early.</param>
internal sealed record RunFigures(
    double ConnectSeconds,
    TimeSpan ProcessorTime,
    long Attempted,
    long Queued,
    bool Interrupted
);
