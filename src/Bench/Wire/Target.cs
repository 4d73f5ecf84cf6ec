namespace Topics.Bench.Wire;

/// <summary>One address of the hub, and the text that every request to it has.</summary>
internal sealed class Target(Uri url, string? token)
{
    private readonly string _basePath = url.AbsolutePath.TrimEnd('/');

    public Uri Url => url;

    public string? Token => token;

    /// <summary>The start of a request, as in "POST /publish/".</summary>
    public string TextBeforeTopic(string method, string route) => $"{method} {_basePath}/{route}/";

    /// <summary>The rest of a request's first line, and the headers that every request has.</summary>
    public string TextAfterTopic()
    {
        // IdnHost leaves out the brackets that an IPv6 address needs.
        var host = url.HostNameType == UriHostNameType.IPv6 ? url.Host : url.IdnHost;
        var port = url.IsDefaultPort ? "" : $":{url.Port}";
        var authorization = token is null ? "" : $"Authorization: Bearer {token}\r\n";
        return $" HTTP/1.1\r\nHost: {host}{port}\r\n{authorization}";
    }

    public override string ToString() => url.GetLeftPart(UriPartial.Authority) + _basePath;
}
