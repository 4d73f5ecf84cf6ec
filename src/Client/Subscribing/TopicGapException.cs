namespace Topics.Client;

/// <summary>A subscription met a gap, and has no <see cref="SubscribeOptions.OnGap"/> to handle it.</summary>
/// <param name="gap">The gap.</param>
public sealed class TopicGapException(TopicGap gap)
    : TopicsException(
        "gap",
        $"Events of {gap.Topic} may have been missed ({gap.Reason}). "
            + "To recover and read on, set SubscribeOptions.OnGap."
    )
{
    /// <summary>Where the gap is, and why.</summary>
    public TopicGap Gap { get; } = gap;
}
