namespace Topics.AspNetCore;

/// <summary>The optional settings of a publish.</summary>
public sealed class TopicPublishOptions
{
    /// <summary>The SSE event name. Without one, subscribers see <c>message</c>.</summary>
    public string? EventName { get; init; }

    /// <summary>
    /// If you repeat the call with the same key within 10 minutes, the hub skips the events that it already has.
    /// </summary>
    public string? IdempotencyKey { get; init; }

    /// <summary>Closes the topic after this call's events.</summary>
    public bool Close { get; init; }
}
