using System.Net.Security;
using System.Net.Sockets;

namespace Topics.Bench.Wire;

/// <summary>A socket, with TLS if the address asks for it. Disposing ends a read in progress, so reads need no token.</summary>
internal sealed class Connection(Socket socket, Stream stream) : IDisposable
{
    public Stream Stream => stream;

    /// <summary>Between requests, only the end of the connection makes it readable.</summary>
    public bool WasClosed => socket.Poll(0, SelectMode.SelectRead);

    public static async Task<Connection> OpenAsync(Uri url, CancellationToken cancellation)
    {
        // Closing with a reset leaves no port in TIME_WAIT, which the next large run would need.
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true, LingerState = new(true, 0) };
        try
        {
            await socket.ConnectAsync(url.IdnHost, url.Port, cancellation);
            var plain = new NetworkStream(socket);
            if (url.Scheme == Uri.UriSchemeHttp)
            {
                return new(socket, plain);
            }

            var secure = new SslStream(plain);
            await secure.AuthenticateAsClientAsync(
                new SslClientAuthenticationOptions { TargetHost = url.IdnHost },
                cancellation
            );
            return new(socket, secure);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    /// <summary>Safe from any thread.</summary>
    public void Cut() => socket.Dispose();

    public void Dispose()
    {
        Cut();
        stream.Dispose();
    }
}
