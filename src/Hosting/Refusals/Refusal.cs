using System.Globalization;
using System.Text;

namespace Topics.Hosting.Refusals;

/// <summary>
/// A request that the hub will not serve. The general refusals are made here, and those about bodies and publishing
/// in the gateway's GatewayRefusal. No code is made anywhere else, and docs/api.md lists them all. Clients depend on
/// each code and its status. A detail names the cause and the cure, and never holds a token or event data.
/// </summary>
internal sealed class Refusal(int status, string code, string detail) : Exception(detail)
{
    private const int LongestQuote = 80;

    public int Status => status;

    public string Code => code;

    /// <summary>The batch item at fault.</summary>
    public int? Index { get; init; }

    /// <summary>How many events of an upload were stored before it failed.</summary>
    public long? Count { get; init; }

    /// <summary>A silo uses this too, because every node refuses a path with a dot segment.</summary>
    public static Refusal BadTopic(string detail) => new(400, "invalid_topic", detail);

    public static Refusal BadParameter(string detail) => new(400, "invalid_parameter", detail);

    public static Refusal NoToken(string detail) => new(401, "token_required", detail);

    public static Refusal BadToken(string detail) => new(401, "token_invalid", detail);

    public static Refusal ExpiredToken() =>
        new(401, "token_expired", "The token has expired. Get a new one and try again.");

    public static Refusal NoGrant(string grant) =>
        new(403, "grant_missing", $"The token lacks the grant {grant}. Ask for a token whose scope claim covers it.");

    public static Refusal NotSignedIn(string grant) =>
        NoToken($"This needs the grant {grant}, which the app does not give to visitors. Sign in and try again.");

    public static Refusal NoGrantFromApp(string grant) =>
        new(
            403,
            "grant_missing",
            $"The app does not give this user the grant {grant}. It gives grants in AddTopics().AllowUsers(…)."
        );

    public static Refusal ForgeableGet() =>
        new(
            403,
            "origin_not_allowed",
            "A GET may not publish with a browser's sign-in, because any link or image could. Use POST."
        );

    public static Refusal ForeignOrigin(string site) =>
        new(
            403,
            "origin_not_allowed",
            $"A page on {site} may not call this hub. Add its origin to Topics:Cors:Origins."
        );

    public static Refusal ForeignHost(string detail) => new(403, "host_not_allowed", detail);

    public static Refusal NoRoute(string detail) => new(404, "not_found", detail);

    public static Refusal WrongMethod(string detail) => new(405, "method_not_allowed", detail);

    public static Refusal Bug() => new(500, "internal_error", "The hub failed unexpectedly. Its log has the cause.");

    public static Refusal Unavailable(string detail) => new(503, "unavailable", detail);

    public static Refusal ShuttingDown() =>
        new(503, "shutting_down", "This node is shutting down. Try again, and another will answer.");

    /// <summary>A client's text, cut short and with control characters made visible, for use in a detail.</summary>
    public static string Quote(string text)
    {
        var shown = string.Concat(text.EnumerateRunes().Take(LongestQuote).Select(MakeVisible));
        var wasCut = text.EnumerateRunes().Skip(LongestQuote).Any();
        var ellipsis = wasCut ? "…" : "";
        return $"'{shown}{ellipsis}'";
    }

    private static string MakeVisible(Rune rune) =>
        Rune.IsControl(rune) ? "\\u" + rune.Value.ToString("X4", CultureInfo.InvariantCulture) : rune.ToString();
}
