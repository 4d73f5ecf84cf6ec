using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Listening;

/// <summary>Kestrel, set up for long streams in both directions.</summary>
internal static class ListeningSetup
{
    private const int LinuxTcp = 6,
        TcpUserTimeout = 18,
        TcpNotSentLowWater = 25;

    public static void AddListening(this WebApplicationBuilder builder, HubSettings settings)
    {
        builder.WebHost.UseKestrelHttpsConfiguration();
        builder.WebHost.ConfigureKestrel(SetLimits);
        builder.WebHost.UseSockets(sockets =>
        {
            sockets.Backlog = 4096;
            sockets.MaxReadBufferSize = 64 << 10;

            // A flush then completes only once the socket has taken every byte. That makes a stalled reader visible,
            // and lets a stream write to the socket itself after its headers without overtaking them.
            sockets.MaxWriteBufferSize = 1;
            sockets.CreateBoundListenSocket = endPoint => Bind(endPoint, settings);
        });
    }

    /// <summary>Falls back on PORT, then on loopback. ASPNETCORE_HTTP_PORTS is no choice of the user's: every .NET image sets it.</summary>
    public static void UseDefaultPort(this WebApplication app, int port)
    {
        var configuration = app.Configuration;
        if (
            string.IsNullOrWhiteSpace(configuration[WebHostDefaults.ServerUrlsKey])
            && !configuration.GetSection("Kestrel:Endpoints").Exists()
        )
        {
            configuration[WebHostDefaults.ServerUrlsKey] = configuration["PORT"]?.Trim() switch
            {
                null or "" => $"http://localhost:{port}",
                var text when ushort.TryParse(text, CultureInfo.InvariantCulture, out var given) => $"http://*:{given}",
                var text => throw new StartException($"PORT is '{text}', but must be a number up to 65535."),
            };
        }
    }

    private static void SetLimits(KestrelServerOptions kestrel)
    {
        kestrel.AddServerHeader = false;

        // Bodies are bounded after decoding, and writes by Stream:WriteTimeout, which drops one stream and not its whole HTTP/2 connection.
        kestrel.Limits.MaxRequestBodySize = null;
        kestrel.Limits.MinResponseDataRate = null;

        // Room for a hundred long names and an id that holds them all.
        kestrel.Limits.MaxRequestLineSize =
            kestrel.Limits.MaxRequestHeadersTotalSize =
            kestrel.Limits.Http2.MaxRequestHeaderFieldSize =
                96 << 10;
        kestrel.Limits.Http2.MaxStreamsPerConnection = 10_000;

        // A mangled id must reach the hub and get its gap. Kestrel would answer 400 to one that is not UTF-8.
        kestrel.RequestHeaderEncodingSelector = name =>
            name.Equals("Last-Event-ID", StringComparison.OrdinalIgnoreCase) ? Encoding.Latin1 : null;
    }

    // Every way of naming an address ends up here, before anything listens.
    private static Socket Bind(EndPoint endPoint, HubSettings settings)
    {
        if (endPoint is not IPEndPoint { Address: var address })
        {
            return SocketTransportOptions.CreateDefaultBoundListenSocket(endPoint);
        }

        if (settings.Access.IsLoopbackOnly && !IPAddress.IsLoopback(address))
        {
            throw new StartException(
                $"Anyone who can reach {endPoint} could read and publish. Set Topics:Auth:Key or Topics:Auth:Authority to require tokens, "
                    + "or Topics:Auth:AllowAnonymous=true to run open."
            );
        }

        // Accepted sockets inherit these options. Keep-alive finds a vanished peer of an upload or a text stream, which have no heartbeat.
        var socket = SocketTransportOptions.CreateDefaultBoundListenSocket(endPoint);
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(
            SocketOptionLevel.Tcp,
            SocketOptionName.TcpKeepAliveTime,
            (int)Math.Min(settings.Stream.Heartbeat.TotalSeconds + 2, 600)
        );
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, 5);
        if (OperatingSystem.IsLinux())
        {
            // Heartbeats fit in a vanished peer's buffer for hours, so only the kernel can tell that none is acknowledged.
            socket.SetRawSocketOption(
                LinuxTcp,
                TcpUserTimeout,
                BitConverter.GetBytes((int)settings.Stream.WriteTimeout.TotalMilliseconds)
            );

            // Keeps megabytes from queueing for a slow reader, whose progress would then not show for minutes.
            socket.SetRawSocketOption(LinuxTcp, TcpNotSentLowWater, BitConverter.GetBytes(128 << 10));
        }

        return socket;
    }
}
