namespace Topics.Client;

/// <summary>A place in a topic where events may have been missed. The oldest event that is kept comes next.</summary>
public sealed record TopicGap
{
    /// <summary>The topic with the gap.</summary>
    public required string Topic { get; init; }

    /// <summary><c>expired</c> if retention removed the events, or <c>unknown</c> if the hub does not know the id that was resumed from.</summary>
    public required string Reason { get; init; }

    /// <summary>Pass it as <see cref="SubscribeOptions.LastEventId"/> to go on after the gap.</summary>
    public required string Id { get; init; }
}

/// <summary>A subscription met a gap, and has no <see cref="SubscribeOptions.OnGap"/> to handle it.</summary>
/// <param name="gap">The gap.</param>
public sealed class TopicGapException(TopicGap gap)
    : TopicsException(
        "gap",
        $"Events of {gap.Topic} may have been missed ({gap.Reason}). To recover and read on, set SubscribeOptions.OnGap."
    )
{
    /// <summary>Where the gap is, and why.</summary>
    public TopicGap Gap { get; } = gap;
}
