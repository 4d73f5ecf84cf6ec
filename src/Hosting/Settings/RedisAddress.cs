using System.Globalization;
using System.Net;
using StackExchange.Redis;

namespace Topics.Hosting.Settings;

/// <summary>Reads <c>Topics:Redis</c>: a StackExchange.Redis string, or a redis:// or rediss:// URL.</summary>
internal static class RedisAddress
{
    private const int DefaultPort = 6379;

    /// <summary>Null if the text is neither.</summary>
    public static ConfigurationOptions? Parse(string text)
    {
        try
        {
            var isUrl = text.Split(',')[0].Contains("://", StringComparison.Ordinal);
            var options = isUrl ? FromUrl(new Uri(text)) : ConfigurationOptions.Parse(text);
            return options?.EndPoints.Count > 0 && options.EndPoints.All(IsHost) ? options : null;
        }
        catch (Exception error) when (error is ArgumentException or FormatException or OverflowException)
        {
            return null;
        }
    }

    // The library takes "password@host" for a host's name, which messages would then show.
    private static bool IsHost(EndPoint endPoint) =>
        endPoint is not DnsEndPoint named || Uri.CheckHostName(named.Host) != UriHostNameType.Unknown;

    private static ConfigurationOptions? FromUrl(Uri url)
    {
        if (url.Scheme is not ("redis" or "rediss") || url.Fragment.Length > 0)
        {
            return null;
        }

        var query = url.Query.TrimStart('?').Replace('&', ',');
        var options = query.Length == 0 ? new ConfigurationOptions() : ConfigurationOptions.Parse(query);
        options.EndPoints.Add(url.DnsSafeHost, url.Port < 0 ? DefaultPort : url.Port);
        options.Ssl |= url.Scheme == "rediss";

        // Without a colon, all of it is the password.
        var credentials = url.UserInfo.Split(':', count: 2).Select(Uri.UnescapeDataString).ToArray();
        var user = credentials.Length == 2 ? credentials[0] : "";
        var password = credentials[^1];
        options.User = user.Length > 0 ? user : null;
        options.Password = password.Length > 0 ? password : null;

        var database = url.AbsolutePath.Trim('/');
        if (database.Length > 0)
        {
            options.DefaultDatabase = ushort.Parse(database, CultureInfo.InvariantCulture);
        }

        return options;
    }
}
