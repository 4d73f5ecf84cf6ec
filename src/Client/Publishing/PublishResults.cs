using System.Text.Json.Serialization;

namespace Topics.Client;

/// <summary>An event that is stored.</summary>
public sealed record PublishResult
{
    /// <summary>The topic's name in its normal form.</summary>
    public required string Topic { get; init; }

    /// <summary>The id that subscribers of this topic see.</summary>
    public required string Id { get; init; }

    /// <summary>The idempotency key that you gave had already stored this event.</summary>
    public bool Duplicate { get; init; }
}

/// <summary>A stream of events that is stored in full.</summary>
public sealed record PublishStreamResult
{
    /// <summary>The topic's name in its normal form.</summary>
    public required string Topic { get; init; }

    /// <summary>The id of the last event, or null if there was none.</summary>
    [JsonPropertyName("id")]
    public string? LastId { get; init; }

    /// <summary>How many events the stream had.</summary>
    public required long Count { get; init; }

    /// <summary>The idempotency key that you gave had already stored all of them.</summary>
    public bool Duplicate { get; init; }
}
