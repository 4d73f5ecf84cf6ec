namespace Topics.Client;

/// <summary>A topic's state at one moment.</summary>
public sealed record TopicInfo
{
    /// <summary>The topic's name in its normal form.</summary>
    public required string Topic { get; init; }

    /// <summary>Open streams, on all gateways.</summary>
    public int Subscribers { get; init; }

    /// <summary>How many events are kept.</summary>
    public long Events { get; init; }

    /// <summary>The size of the events that are kept.</summary>
    public long Bytes { get; init; }

    /// <summary>The id of the newest event, or null if there is none.</summary>
    public string? LastId { get; init; }

    /// <summary>Whether the topic has ended.</summary>
    public bool Closed { get; init; }

    /// <summary>The most events that it keeps.</summary>
    public long MaxEvents { get; init; }

    /// <summary>The most bytes that it keeps.</summary>
    public long MaxBytes { get; init; }

    /// <summary>How long it keeps an event.</summary>
    public TimeSpan MaxAge { get; init; }
}
