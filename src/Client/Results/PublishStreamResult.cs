using System.Text.Json.Serialization;

namespace Topics.Client;

/// <summary>An upload whose events are all stored.</summary>
public sealed record PublishStreamResult
{
    /// <summary>The topic's name in its normal form.</summary>
    public required string Topic { get; init; }

    /// <summary>The id of the last event, or null if there was none.</summary>
    [JsonPropertyName("id")]
    public string? LastId { get; init; }

    /// <summary>How many events the upload had.</summary>
    public required long Count { get; init; }

    /// <summary>Whether all the events had already been stored under the idempotency key that you gave.</summary>
    public bool Duplicate { get; init; }
}
