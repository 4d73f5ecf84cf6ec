using System.Net.Security;
using System.Net.Sockets;

namespace Topics.Bench.Wire;

/// <summary>
/// A socket, with TLS if the address asks for it. Cutting it ends a read in progress, so reads need no cancellation
/// token.
/// </summary>
internal sealed class Connection(Socket socket, Stream stream) : IDisposable
{
    public Stream Stream => stream;

    /// <summary>Ask only between requests, when nothing but its end can make the socket readable.</summary>
    public bool WasClosed => socket.Poll(0, SelectMode.SelectRead);

    public static async Task<Connection> OpenAsync(Uri url, CancellationToken cancellation)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp)
        {
            NoDelay = true,

            // This closes with a reset, which leaves no port in TIME_WAIT. The next large run will need those ports.
            LingerState = new LingerOption(enable: true, seconds: 0),
        };
        try
        {
            await socket.ConnectAsync(url.IdnHost, url.Port, cancellation);
            var plain = new NetworkStream(socket);
            if (url.Scheme == Uri.UriSchemeHttp)
            {
                return new Connection(socket, plain);
            }

            var secure = new SslStream(plain);
            await secure.AuthenticateAsClientAsync(
                new SslClientAuthenticationOptions { TargetHost = url.IdnHost },
                cancellation
            );
            return new Connection(socket, secure);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    /// <summary>Resets the connection. This is the only member that another thread may call.</summary>
    public void Cut() => socket.Dispose();

    public void Dispose()
    {
        Cut();
        stream.Dispose();
    }
}
