using System.Text;
using Topics.Grains.Names;

namespace Topics.Hosting.Settings;

/// <summary>
/// Who may call the hub: the settings under <c>Auth</c> and <c>Cors</c>. If <c>Origins</c> is empty, pages on loopback
/// are allowed.
/// </summary>
internal sealed record AccessSettings(
    byte[][] Keys,
    Uri? Authority,
    Uri? JwksUrl,
    string? Audience,
    TopicPattern[] PublicTopics,
    bool AllowAnonymous,
    string[] Origins
)
{
    private const int ShortestKey = 32;
    private const string SafeUrl = "an https URL, or an http URL on loopback";

    /// <summary>Whether tokens of an identity provider are accepted.</summary>
    public bool HasIssuer => Authority is not null || JwksUrl is not null;

    /// <summary>Whether the hub runs inside an app, whose sign-in decides access. It is not a setting.</summary>
    public bool IsInApp { get; init; }

    public bool VerifiesTokens => Keys.Length > 0 || HasIssuer;

    /// <summary>Whether the hub has no way to tell who is calling, and so allows everything.</summary>
    public bool IsOpen => !VerifiesTokens && !IsInApp;

    /// <summary>An open hub stays on loopback unless its operator has said otherwise.</summary>
    public bool IsLoopbackOnly => IsOpen && !AllowAnonymous;

    public bool AllowsAnyOrigin => Origins.Contains("*");

    public static AccessSettings Read(SettingsReader reader)
    {
        var settings = new AccessSettings(
            Keys: [.. reader.List("Auth:Key").Select(Encoding.UTF8.GetBytes)],
            Authority: reader.Value("Auth:Authority", ParseUrl, SafeUrl),
            JwksUrl: reader.Value("Auth:JwksUrl", ParseUrl, SafeUrl),
            Audience: reader.Text("Auth:Audience"),
            PublicTopics: reader.List("Auth:PublicTopics", TopicPattern.Parse, "a topic name, prefix/* or *"),
            AllowAnonymous: reader.Flag("Auth:AllowAnonymous"),
            Origins: reader.List(
                "Cors:Origins",
                ParseOrigin,
                "* or an origin without a path, such as https://app.example or https://*.app.example"
            )
        );
        reader.Require(
            settings.Keys.All(key => key.Length >= ShortestKey),
            "Auth:Key",
            $"holds a secret shorter than {ShortestKey} bytes. Make one with: openssl rand -hex 32"
        );
        reader.Require(
            !settings.HasIssuer || settings.Audience is not null,
            "Auth:Audience",
            "is required with an Authority or JwksUrl, or tokens meant for other services would be accepted"
        );
        return settings;
    }

    /// <summary>Returns null unless keys fetched from this URL are safe from tampering on the way.</summary>
    public static Uri? ParseUrl(string? text)
    {
        if (!Uri.TryCreate(text, UriKind.Absolute, out var url))
        {
            return null;
        }

        var isSafe = url.Scheme == "https" || (url.Scheme == "http" && url.IsLoopback);
        return isSafe ? url : null;
    }

    // Spells an origin as a browser does: in lower case and punycode, with no default port and no trailing slash.
    private static string? ParseOrigin(string text)
    {
        if (text == "*")
        {
            return text;
        }

        // Uri takes no star in a host, so it reads the domain alone.
        var parts = text.Split("://*.", 2);
        var hasWildcard = parts.Length > 1;
        if (!Uri.TryCreate(string.Join("://", parts), UriKind.Absolute, out var url))
        {
            return null;
        }

        if (url is not { Host.Length: > 0, PathAndQuery: "/" or "", UserInfo: "" })
        {
            return null;
        }

        if (hasWildcard && url.HostNameType != UriHostNameType.Dns)
        {
            return null;
        }

        // IdnHost would drop the brackets around an IPv6 address.
        var host = url.HostNameType == UriHostNameType.IPv6 ? url.Host : url.IdnHost;
        var wildcard = hasWildcard ? "*." : "";
        var port = url.IsDefaultPort ? "" : $":{url.Port}";
        return $"{url.Scheme}://{wildcard}{host}{port}";
    }
}
