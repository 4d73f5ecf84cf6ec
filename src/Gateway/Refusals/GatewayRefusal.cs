using Topics.Hosting.Refusals;

namespace Topics.Gateway.Refusals;

/// <summary>
/// The refusals that only a gateway makes. With the general ones in <see cref="Refusal"/>, these are all the error
/// codes there are. Clients depend on each code and its status.
/// </summary>
internal static class GatewayRefusal
{
    public static Refusal BadText(string detail) => new(400, "invalid_text", detail);

    public static Refusal BadBody(string detail) => new(400, "invalid_body", detail);

    public static Refusal TooManyTopics(string detail) => new(400, "too_many_topics", detail);

    public static Refusal Revoked() =>
        new(
            401,
            "token_revoked",
            "The token has been revoked. Sign in again, or get a token whose iat claim is the present time."
        );

    public static Refusal NotAcceptable(string detail) => new(406, "not_acceptable", detail);

    public static Refusal TooSlow(string detail) => new(408, "request_timeout", detail);

    public static Refusal Closed(string topic) =>
        new(
            409,
            "topic_closed",
            $"The topic {topic} is closed. Use another name, or reopen it with DELETE /topics/{topic}."
        );

    public static Refusal TooLarge(string detail) => new(413, "too_large", detail);

    public static Refusal Unsupported(string detail) => new(415, "unsupported_media_type", detail);

    public static Refusal KeyReused() =>
        new(
            422,
            "key_reused",
            "This idempotency key stored other data on this topic within the last 10 minutes. "
                + "Give each event a key of its own."
        );

    public static Refusal Overloaded(string detail) => new(429, "overloaded", detail);

    /// <summary>The same refusal, naming the item of a batch that caused it.</summary>
    public static Refusal AtItem(this Refusal refusal, int index) =>
        new(refusal.Status, refusal.Code, $"Item {index}: {refusal.Message}") { Index = index };

    /// <summary>The same refusal, saying how many events of an upload were stored before it.</summary>
    public static Refusal AfterStoring(this Refusal refusal, long count) =>
        new(refusal.Status, refusal.Code, refusal.Message) { Count = count };

    public static Refusal Busy(string detail) => new(503, "overloaded", detail);
}
