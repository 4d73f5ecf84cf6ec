namespace Topics.AspNetCore;

/// <summary>The hub refused a publish, or cannot take it now.</summary>
/// <param name="code">What went wrong, for programs.</param>
/// <param name="message">The cause and the cure, for people.</param>
public sealed class TopicPublishException(string code, string message) : Exception(message)
{
    /// <summary>
    /// The code that the hub gives over HTTP, such as <c>invalid_topic</c>, <c>too_large</c> or <c>topic_closed</c>.
    /// </summary>
    public string Code { get; } = code;

    /// <summary>
    /// Whether trying again later may succeed. The event may have been stored, so repeat it with the same idempotency
    /// key.
    /// </summary>
    public bool IsTransient => Code is "unavailable" or "overloaded" or "shutting_down";
}
