namespace Topics.Client;

/// <summary>A topic's own limits. Each must be above zero, and one that is null follows the hub's setting.</summary>
public sealed record TopicRetention
{
    /// <summary>The most events that the topic keeps.</summary>
    public long? MaxEvents { get; init; }

    /// <summary>The most bytes that the topic keeps.</summary>
    public long? MaxBytes { get; init; }

    /// <summary>How long the topic keeps an event. It is rounded up to whole milliseconds.</summary>
    public TimeSpan? MaxAge { get; init; }
}
