namespace Topics.Client;

/// <summary>What a publish says besides its data.</summary>
public sealed class PublishOptions
{
    /// <summary>The SSE event name. Without one, subscribers see <c>message</c>.</summary>
    public string? EventName { get; init; }

    /// <summary>
    /// Makes your own repeat of this call, within 10 minutes, store nothing. The client's retries are safe without it.
    /// </summary>
    public string? IdempotencyKey { get; init; }

    /// <summary>Closes the topic after this call's events.</summary>
    public bool Close { get; init; }
}
