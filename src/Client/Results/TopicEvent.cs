using System.Text.Json.Serialization;

namespace Topics.Client;

/// <summary>An event, as a subscriber receives it.</summary>
public sealed record TopicEvent
{
    /// <summary>The topic that it was published to.</summary>
    public required string Topic { get; init; }

    /// <summary>
    /// Marks how far the subscription has read in all its topics. Pass it as <see cref="SubscribeOptions.LastEventId"/>
    /// to go on after this event.
    /// </summary>
    public required string Id { get; init; }

    /// <summary>The SSE event name, or <c>message</c> if it has none.</summary>
    [JsonPropertyName("event")]
    public required string EventName { get; init; }

    /// <summary>The text that was published.</summary>
    public required string Data { get; init; }

    /// <summary>When the hub stored it.</summary>
    public DateTimeOffset Time { get; init; }
}
