using System.Net;
using StackExchange.Redis;

namespace Topics.Hosting.Settings;

/// <summary>Paths of PEM files: this node's certificate and key, and the authority that signs every node's.</summary>
internal sealed record ClusterTlsSettings(string Certificate, string Key, string Authority);

/// <summary>Without <c>Redis</c> the hub is embedded, and the rest does not apply.</summary>
internal sealed record ClusterSettings(
    ConfigurationOptions? Redis,
    string? RedisCaFile,
    string Id,
    int SiloPort,
    int GatewayPort,
    IPAddress? AdvertisedAddress,
    ClusterTlsSettings? Tls
)
{
    public static ClusterSettings Read(SettingsReader reader)
    {
        var address = reader.Text("Redis");
        var redis = address is null ? null : ParseRedis(address);
        reader.Require(
            address is null || redis is not null,
            "Redis",
            "must be host:port with StackExchange.Redis options, or a redis:// or rediss:// URL with its password percent-encoded"
        );

        var (certificate, key, authority) = (
            reader.File("Cluster:Tls:Certificate"),
            reader.File("Cluster:Tls:Key"),
            reader.File("Cluster:Tls:Authority")
        );
        var tls =
            certificate is null || key is null || authority is null
                ? null
                : new ClusterTlsSettings(certificate, key, authority);
        reader.Require(
            tls is not null || (certificate ?? key ?? authority) is null,
            "Cluster:Tls",
            "needs all of Certificate, Key and Authority"
        );

        var settings = new ClusterSettings(
            redis,
            reader.File("RedisCaFile"),
            reader.Value(
                "Cluster:Id",
                id => id.All(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '_' or '.') ? id : null,
                "ASCII letters, digits, '-', '_' and '.'"
            ) ?? "topics",
            reader.Count("Cluster:SiloPort", 11111, IPEndPoint.MaxPort),
            reader.Count("Cluster:GatewayPort", 30000, IPEndPoint.MaxPort),
            reader.Value(
                "Cluster:AdvertisedAddress",
                ParseAddress,
                "an IP address at which other nodes reach this one"
            ),
            tls
        );
        reader.Require(
            settings.SiloPort != settings.GatewayPort,
            "Cluster:GatewayPort",
            "must differ from Topics:Cluster:SiloPort"
        );
        return settings;
    }

    private static IPAddress? ParseAddress(string text) =>
        IPAddress.TryParse(text, out var address)
        && !address.Equals(IPAddress.Any)
        && !address.Equals(IPAddress.IPv6Any)
            ? address
            : null;

    private static ConfigurationOptions? ParseRedis(string text)
    {
        try
        {
            var options = text.Split(',')[0].Contains("://", StringComparison.Ordinal)
                ? FromUrl(new Uri(text))
                : ConfigurationOptions.Parse(text);
            var plain = options?.EndPoints.All(endPoint =>
                endPoint is not DnsEndPoint named || Uri.CheckHostName(named.Host) != UriHostNameType.Unknown
            );
            return options?.EndPoints.Count > 0 && plain == true ? options : null;
        }
        catch (Exception error) when (error is ArgumentException or FormatException or OverflowException)
        {
            return null;
        }
    }

    private static ConfigurationOptions? FromUrl(Uri url)
    {
        if (url.Scheme is not ("redis" or "rediss") || url.Fragment.Length > 0)
        {
            return null;
        }

        var options = ConfigurationOptions.Parse(url.Query.Length > 1 ? url.Query[1..].Replace('&', ',') : "ssl=false");
        options.EndPoints.Add(url.DnsSafeHost, url.Port < 0 ? 6379 : url.Port);
        options.Ssl |= url.Scheme == "rediss";
        var credentials = url.UserInfo.Split(':', 2).Select(Uri.UnescapeDataString).ToArray();
        options.User = credentials is [{ Length: > 0 } user, _] ? user : null;
        options.Password = credentials[^1].Length > 0 ? credentials[^1] : null;
        if (url.AbsolutePath.Trim('/') is { Length: > 0 } database)
        {
            options.DefaultDatabase = ushort.Parse(database, System.Globalization.CultureInfo.InvariantCulture);
        }

        return options;
    }
}
