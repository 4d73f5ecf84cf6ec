using System.Text;

namespace Topics.Client.Http;

/// <summary>What the client needs of the handler that owns its sockets.</summary>
internal static class Handlers
{
    // The lifetime lets a long-lived client follow changes in DNS. It does not end a stream in progress.
    public static SocketsHttpHandler Create() =>
        Configure(new() { PooledConnectionLifetime = TimeSpan.FromMinutes(2) });

    public static SocketsHttpHandler Configure(SocketsHttpHandler handler)
    {
        // A redirect would drop the token and turn a POST into a GET.
        handler.AllowAutoRedirect = false;

        // A stream never ends, so draining one only keeps it open.
        handler.MaxResponseDrainSize = 0;
        handler.Expect100ContinueTimeout = TimeSpan.FromSeconds(10);
        handler.RequestHeaderEncodingSelector = (_, _) => Encoding.UTF8;

        // On HTTP/1.1 the handler keeps a response to itself until the request's body ends, and loses it if the hub hangs
        // up first. This callback is the only sign that one has come.
        handler.ResponseHeaderEncodingSelector = (_, request) =>
        {
            (request.Content as UploadContent)?.OnAnswered();
            return null;
        };
        return handler;
    }
}
