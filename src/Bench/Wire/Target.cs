using System.Net.Sockets;
using System.Security.Authentication;
using System.Text.Json;

namespace Topics.Bench.Wire;

/// <summary>One address of the hub: how to ask it, and what to tell the user when that fails.</summary>
internal sealed class Target(Uri url, string? token)
{
    private readonly string _root = url.AbsolutePath.TrimEnd('/');

    public Uri Url => url;

    public static Target Parse(string text, string? token)
    {
        if (
            !Uri.TryCreate(text, UriKind.Absolute, out var url)
            || url is not { Scheme: "http" or "https", Query: "", Fragment: "", UserInfo: "" }
        )
        {
            throw new BenchException(
                "--url or TOPICS_URL must be the hub's address with no query or password, such as http://localhost:8080."
            );
        }

        return token is null || token.All(c => c is > ' ' and <= '~')
            ? new(url, token is "" ? null : token)
            : throw new BenchException(
                "--token or TOPICS_TOKEN must be the token alone, with no spaces. Make one with: topics token"
            );
    }

    /// <summary>Whether the error is the network's or the peer's, as opposed to a bug.</summary>
    public static bool IsFault(Exception error) =>
        error
            is IOException
                or SocketException
                or ObjectDisposedException
                or OperationCanceledException
                or AuthenticationException
                or InvalidDataException;

    /// <summary>A request up to its topic.</summary>
    public string Start(string method, string route) => $"{method} {_root}/{route}/";

    /// <summary>What follows the topic: the version and the headers that every request has.</summary>
    public string Headers()
    {
        var host = url.HostNameType == UriHostNameType.IPv6 ? url.Host : url.IdnHost;
        return $" HTTP/1.1\r\nHost: {host}{(url.IsDefaultPort ? "" : $":{url.Port}")}\r\n{(token is null ? "" : $"Authorization: Bearer {token}\r\n")}";
    }

    public string Explain(Exception error) =>
        error switch
        {
            SocketException { SocketErrorCode: SocketError.TooManyOpenSockets } =>
                "This process has run out of open files. Raise ulimit -n, or lower --subscribers.",
            SocketException { SocketErrorCode: SocketError.AddressNotAvailable } =>
                $"This machine has no local port left for {this}. Lower --subscribers, or add another --url.",
            OperationCanceledException or ObjectDisposedException =>
                $"{this} did not answer in time. Check that no proxy holds streams back, or raise --timeout.",
            AuthenticationException =>
                $"TLS with {this} failed: {Printable(error.Message).TrimEnd('.')}. Check its certificate, or use http://.",
            _ =>
                $"{this} failed: {Printable(error.Message).TrimEnd('.')}. Check --url, and that a hub is running there (topics serve).",
        };

    public string Explain(int status, ReadOnlyMemory<byte> body)
    {
        var cure = status switch
        {
            401 or 403 => "Give --token or TOPICS_TOKEN a token that may publish and subscribe below --prefix.",
            400 => "Check --prefix.",
            413 => "Lower --size.",
            429 or >= 500 => "Lower the load, or see the hub's log.",
            _ => "Check that --url is the hub's own address.",
        };
        return $"{this} answered {status}. {Detail(body)}{cure}";
    }

    public override string ToString() => url.GetLeftPart(UriPartial.Authority) + _root;

    private static string Detail(ReadOnlyMemory<byte> body)
    {
        try
        {
            using var problem = JsonDocument.Parse(body);
            return Printable(problem.RootElement.GetProperty("detail").GetString() ?? "") + " ";
        }
        catch (Exception error) when (error is JsonException or KeyNotFoundException or InvalidOperationException)
        {
            return "";
        }
    }

    private static string Printable(string text) => string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c));
}
