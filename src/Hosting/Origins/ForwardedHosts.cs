using System.Text.RegularExpressions;

namespace Topics.Hosting.Origins;

/// <summary>The hosts that proxies say a request was sent to, before they rewrote its Host header.</summary>
internal static partial class ForwardedHosts
{
    private const StringSplitOptions ListOptions =
        StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries;

    /// <summary>Each proxy in a chain may add a header, or an item to the list in one.</summary>
    public static IEnumerable<HostString> Of(HttpRequest request)
    {
        var listed = request.Headers["X-Forwarded-Host"];
        var forwarded = request.Headers["Forwarded"];
        if (listed.Count == 0 && forwarded.Count == 0)
        {
            return [];
        }

        var parameters = forwarded.OfType<string>().SelectMany(HostParameters);
        var hosts = listed.OfType<string>().Concat(parameters).SelectMany(list => list.Split(',', ListOptions));
        return hosts.Select(host => new HostString(host.Trim('"')));
    }

    private static IEnumerable<string> HostParameters(string header) =>
        HostParameter().Matches(header).Select(match => match.Groups["host"].Value);

    // This pays no heed to quotes in other parameters, so a client's unclosed quote cannot hide what a proxy appends.
    [GeneratedRegex("""(^|[;,])\s*host\s*=(?<host>[^;,]*)""", RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture)]
    private static partial Regex HostParameter();
}
