using System.Net.Sockets;
using System.Security.Authentication;
using System.Text.Json;

namespace Topics.Bench.Wire;

/// <summary>Tells the user in one line why a request failed and what to do about it.</summary>
internal static class Faults
{
    /// <summary>Whether the error comes from the network or the peer, rather than from a bug.</summary>
    public static bool IsConnectionFault(Exception error) =>
        error
            is IOException
                or SocketException
                or HttpRequestException
                or ObjectDisposedException
                or OperationCanceledException
                or AuthenticationException
                or InvalidDataException;

    public static string Explain(Target target, Exception error)
    {
        var cause = Printable(error.Message).TrimEnd('.');
        return error switch
        {
            HttpRequestException { HttpRequestError: HttpRequestError.VersionNegotiationError } =>
                $"{target} does not speak HTTP/2. Check --url, or leave out --http2.",
            // A server without HTTP/2 may also say so by failing the handshake.
            HttpRequestException { InnerException: AuthenticationException } =>
                $"TLS with {target} failed. Check its certificate. If it does not speak HTTP/2, leave out --http2.",
            HttpRequestException { InnerException: { } inner } => Explain(target, inner),
            SocketException { SocketErrorCode: SocketError.TooManyOpenSockets } =>
                "This process has run out of open files. Raise ulimit -n, or lower --subscribers.",
            SocketException { SocketErrorCode: SocketError.AddressNotAvailable } =>
                $"This machine has no local port left for {target}. Lower --subscribers, or add another --url.",
            OperationCanceledException or ObjectDisposedException => ExplainTimeout(target),
            AuthenticationException => $"TLS with {target} failed: {cause}. Check its certificate, or use http://.",
            _ => $"{target} failed: {cause}. Check --url, and that a hub is running there (topics serve).",
        };
    }

    public static string ExplainTimeout(Target target) =>
        $"{target} did not answer in time. Check that no proxy holds streams back, or raise --timeout.";

    public static string ExplainRefusal(Target target, Outcome outcome)
    {
        var advice = outcome.Status switch
        {
            401 or 403 => "Give --token or TOPICS_TOKEN a token that may publish and subscribe below --prefix.",
            400 => "Check --prefix, or lower --topics if you gave --list.",
            414 => "Lower --topics, or use --pattern in place of --list.",
            413 => "Lower --size.",
            429 or >= 500 => "Lower the load, or see the hub's log.",
            _ => "Check that --url is the hub's own address.",
        };
        var answer = $"{target} answered {outcome.Status}.";
        var detail = ReadDetail(outcome.RefusalBody);
        return detail is null ? $"{answer} {advice}" : $"{answer} {detail} {advice}";
    }

    /// <summary>Finds the hub's own explanation. Returns null for any other body, such as a proxy's page.</summary>
    private static string? ReadDetail(ReadOnlyMemory<byte> body)
    {
        try
        {
            using var problem = JsonDocument.Parse(body);
            return Printable(problem.RootElement.GetProperty("detail").GetString() ?? "");
        }
        catch (Exception error) when (error is JsonException or KeyNotFoundException or InvalidOperationException)
        {
            return null;
        }
    }

    private static string Printable(string text) =>
        string.Concat(text.Select(character => char.IsControl(character) ? ' ' : character));
}
