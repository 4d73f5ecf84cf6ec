namespace Topics.AspNetCore;

/// <summary>An event that is stored.</summary>
public sealed class PublishedEvent
{
    /// <summary>The topic's name in its normal form.</summary>
    public required string Topic { get; init; }

    /// <summary>The id that subscribers of this topic see.</summary>
    public required string Id { get; init; }

    /// <summary>Whether the event had already been stored under the idempotency key that you gave.</summary>
    public bool Duplicate { get; init; }
}
