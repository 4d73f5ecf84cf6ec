using Topics.Bench.Wire;

namespace Topics.Bench;

/// <summary>What to run, validated. A null rate means flat out, and a count of events takes the place of the duration.</summary>
internal sealed record Plan(
    Target[] Targets,
    string Prefix,
    int Subscribers,
    int Topics,
    int Publishers,
    int Size,
    double? Rate,
    long? Events,
    TimeSpan Duration,
    TimeSpan WarmUp,
    TimeSpan Hold,
    TimeSpan? CutEvery,
    TimeSpan Timeout
)
{
    /// <summary>Null when only the clock ends the run.</summary>
    public long? EventCount => Events ?? (Rate is { } rate ? (long)Math.Ceiling(rate * Duration.TotalSeconds) : null);
}
