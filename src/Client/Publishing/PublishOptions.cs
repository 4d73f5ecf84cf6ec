namespace Topics.Client;

/// <summary>The optional settings of a publish.</summary>
public sealed class PublishOptions
{
    /// <summary>The SSE event name. Without one, subscribers see <c>message</c>.</summary>
    public string? EventName { get; init; }

    /// <summary>
    /// If you repeat this call with the same key within 10 minutes, the hub skips the events that it already has. The
    /// client's own retries are safe without a key.
    /// </summary>
    public string? IdempotencyKey { get; init; }

    /// <summary>Closes the topic after this call's events.</summary>
    public bool Close { get; init; }
}
