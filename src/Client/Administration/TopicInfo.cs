namespace Topics.Client;

/// <summary>A topic's state at one moment.</summary>
public sealed record TopicInfo
{
    /// <summary>The topic's name in its normal form.</summary>
    public required string Topic { get; init; }

    /// <summary>How many streams are open on the topic, across all gateways.</summary>
    public int Subscribers { get; init; }

    /// <summary>How many events are kept.</summary>
    public long Events { get; init; }

    /// <summary>The size of the events that are kept.</summary>
    public long Bytes { get; init; }

    /// <summary>The id of the newest event, or null if there is none.</summary>
    public string? LastId { get; init; }

    /// <summary>Whether the topic is closed, so that it takes no more events.</summary>
    public bool Closed { get; init; }

    /// <summary>The most events that the topic keeps.</summary>
    public long MaxEvents { get; init; }

    /// <summary>The most bytes that the topic keeps.</summary>
    public long MaxBytes { get; init; }

    /// <summary>How long the topic keeps an event.</summary>
    public TimeSpan MaxAge { get; init; }
}
