namespace Topics.AspNetCore;

/// <summary>A stream of items that are all stored.</summary>
public sealed class PublishedItems
{
    /// <summary>The topic's name in its normal form.</summary>
    public required string Topic { get; init; }

    /// <summary>The id of the last event, or null if there were no items.</summary>
    public string? Id { get; init; }

    /// <summary>The number of events, including those that an earlier call with the same key had stored.</summary>
    public long Count { get; init; }
}
