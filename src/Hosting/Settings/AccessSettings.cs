using System.Text;
using Topics.Grains.Names;

namespace Topics.Hosting.Settings;

/// <summary>With no <c>Origins</c>, pages on loopback are allowed.</summary>
internal sealed record AccessSettings(
    byte[][] Keys,
    Uri? Authority,
    Uri? JwksUrl,
    string? Issuer,
    string? Audience,
    TopicPattern[] PublicTopics,
    bool AllowAnonymous,
    string[] Origins
)
{
    private const int ShortestKey = 32;
    private const string SafeUrl = "an https URL, or an http URL on loopback";

    public bool HasIssuer => Authority is not null || JwksUrl is not null;

    public bool IsOpen => Keys.Length == 0 && !HasIssuer;

    public bool IsLoopbackOnly => IsOpen && !AllowAnonymous;

    public bool AllowsAnyOrigin => Origins.Contains("*");

    public static AccessSettings Read(SettingsReader reader)
    {
        var settings = new AccessSettings(
            [.. reader.List("Auth:Key").Select(Encoding.UTF8.GetBytes)],
            reader.Value("Auth:Authority", ParseUrl, SafeUrl),
            reader.Value("Auth:JwksUrl", ParseUrl, SafeUrl),
            reader.Text("Auth:Issuer"),
            reader.Text("Auth:Audience"),
            reader.List("Auth:PublicTopics", TopicPattern.Parse, "a topic name, prefix/* or *"),
            reader.Flag("Auth:AllowAnonymous"),
            reader.List("Cors:Origins", ParseOrigin, "* or an origin without a path, such as https://app.example")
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

    public static Uri? ParseUrl(string? text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var url)
        && (url.Scheme == "https" || (url.Scheme == "http" && url.IsLoopback))
            ? url
            : null;

    // As a browser spells it: lower case, punycode, no default port and no trailing slash.
    private static string? ParseOrigin(string text) =>
        text == "*" ? text
        : Uri.TryCreate(text, UriKind.Absolute, out var url)
        && url is { Host.Length: > 0, PathAndQuery: "/" or "", UserInfo: "" }
            ? $"{url.Scheme}://{(url.HostNameType == UriHostNameType.IPv6 ? url.Host : url.IdnHost)}{(url.IsDefaultPort ? "" : $":{url.Port}")}"
        : null;
}
