namespace Topics.Client;

/// <summary>One page of the events that a topic keeps, or that the topics below a pattern keep.</summary>
public sealed class HistoryPage
{
    /// <summary>The events. Each topic's are in order, oldest first.</summary>
    public required IReadOnlyList<TopicEvent> Events { get; init; }

    /// <summary>Pass it as the <c>LastEventId</c> of the next page, or of a subscription, to go on from here.</summary>
    public required string Next { get; init; }

    /// <summary>Whether more events may be stored after this page. Even an empty page may not be the last.</summary>
    public bool HasMore { get; init; }

    /// <summary>Whether events may be missing before this page, or for a pattern also within it.</summary>
    public bool HasGap { get; init; }

    /// <summary>Whether the topic is closed and this is its last page. It is never true of a pattern.</summary>
    public bool Closed { get; init; }

    /// <summary>Whether the topic closes in this page, and is incomplete since its publisher was cut off.</summary>
    public bool WasCutOff { get; init; }
}
