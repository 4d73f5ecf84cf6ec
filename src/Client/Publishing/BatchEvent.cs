namespace Topics.Client;

/// <summary>One event of a batch.</summary>
/// <param name="topic">A name such as <c>orders/eu/42</c>.</param>
/// <param name="data">Any text. CRLF and CR arrive as LF.</param>
public sealed class BatchEvent(string topic, string data)
{
    /// <summary>The topic to publish to.</summary>
    public string Topic { get; } = topic ?? throw new ArgumentNullException(nameof(topic));

    /// <summary>The event's data.</summary>
    public string Data { get; } = data ?? throw new ArgumentNullException(nameof(data));

    /// <summary>The SSE event name. Without one, subscribers see <c>message</c>.</summary>
    public string? EventName { get; init; }

    /// <summary>
    /// If you publish this event again with the same key within 10 minutes, the hub does not store it again. The
    /// client's own retries are safe without a key.
    /// </summary>
    public string? IdempotencyKey { get; init; }
}
