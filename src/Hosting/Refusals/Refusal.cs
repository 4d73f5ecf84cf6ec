using System.Globalization;

namespace Topics.Hosting.Refusals;

/// <summary>
/// A request that the hub will not serve. This is the whole catalogue: clients depend on each code and its status.
/// A detail names the cause and the cure, and never holds a token or event data.
/// </summary>
internal sealed class Refusal(int status, string code, string detail) : Exception(detail)
{
    private const int LongestQuote = 80;

    public int Status => status;

    public string Code => code;

    /// <summary>The batch item at fault.</summary>
    public int? Index { get; private init; }

    /// <summary>How many events of an upload were stored before it failed.</summary>
    public long? Count { get; private init; }

    public static Refusal BadTopic(string detail) => new(400, "invalid_topic", detail);

    public static Refusal BadParameter(string detail) => new(400, "invalid_parameter", detail);

    public static Refusal BadText(string detail) => new(400, "invalid_text", detail);

    public static Refusal BadBody(string detail) => new(400, "invalid_body", detail);

    public static Refusal TooManyTopics(string detail) => new(400, "too_many_topics", detail);

    public static Refusal NoToken(string detail) => new(401, "token_required", detail);

    public static Refusal BadToken(string detail) => new(401, "token_invalid", detail);

    public static Refusal ExpiredToken() =>
        new(401, "token_expired", "The token has expired. Get a new one and try again.");

    public static Refusal NoGrant(string detail) => new(403, "grant_missing", detail);

    public static Refusal ForeignOrigin(string detail) => new(403, "origin_not_allowed", detail);

    public static Refusal ForeignHost(string detail) => new(403, "host_not_allowed", detail);

    public static Refusal NoRoute(string detail) => new(404, "not_found", detail);

    public static Refusal WrongMethod(string detail) => new(405, "method_not_allowed", detail);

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
            "This idempotency key stored other data on this topic within the last 10 minutes. Give each event a key of its own."
        );

    public static Refusal Overloaded(string detail) => new(429, "overloaded", detail);

    public static Refusal Bug() => new(500, "internal_error", "The hub failed unexpectedly. Its log has the cause.");

    public static Refusal Unavailable(string detail) => new(503, "unavailable", detail);

    public static Refusal Full(string detail) => new(503, "overloaded", detail);

    public static Refusal ShuttingDown() =>
        new(503, "shutting_down", "This node is shutting down. Try again, and another will answer.");

    /// <summary>A client's text, cut short and with control characters made visible, for use in a detail.</summary>
    public static string Quote(string text)
    {
        var shown = text.EnumerateRunes()
            .Take(LongestQuote)
            .Select(rune =>
                System.Text.Rune.IsControl(rune)
                    ? "\\u" + rune.Value.ToString("X4", CultureInfo.InvariantCulture)
                    : rune.ToString()
            );
        return $"'{string.Concat(shown)}{(text.Length > LongestQuote ? "…" : "")}'";
    }

    public Refusal AtItem(int index) => new(status, code, $"Item {index}: {Message}") { Index = index };

    public Refusal After(long count) => new(status, code, Message) { Count = count };
}
