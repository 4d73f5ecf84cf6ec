using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Listening;

/// <summary>
/// Makes the sockets that Kestrel listens on. The connections that they accept inherit their options.
/// </summary>
internal static class ListenSockets
{
    private const int MostUnsentBytes = 128 << 10;

    // Probes start a little after a heartbeat is due, so a stream that has heartbeats never needs one.
    private const int ProbeSecondsAfterHeartbeat = 2;
    private const int LongestSecondsBeforeProbe = 600;
    private const int SecondsBetweenProbes = 5;

    public static Socket Bind(EndPoint endPoint, HubSettings settings)
    {
        if (endPoint is not IPEndPoint { Address: var address })
        {
            return SocketTransportOptions.CreateDefaultBoundListenSocket(endPoint);
        }

        // The check is made here because every way of setting an address ends up here, before anything listens.
        if (settings.Access.IsLoopbackOnly && !IPAddress.IsLoopback(address))
        {
            throw new StartException(
                $"Anyone who can reach {endPoint} could read and publish. "
                    + "Set Topics:Auth:Key or Topics:Auth:Authority to require tokens, "
                    + "or Topics:Auth:AllowAnonymous=true to run open."
            );
        }

        var socket = SocketTransportOptions.CreateDefaultBoundListenSocket(endPoint);
        EnableKeepAlive(socket, settings.Stream.Heartbeat);
        DetectStalledPeers(socket, settings.Stream.WriteTimeout);
        return socket;
    }

    // An upload or a text stream has no heartbeat, so only keep-alive probes can find that its peer has vanished.
    private static void EnableKeepAlive(Socket socket, TimeSpan heartbeat)
    {
        var idleSeconds = (int)Math.Min(heartbeat.TotalSeconds + ProbeSecondsAfterHeartbeat, LongestSecondsBeforeProbe);
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, idleSeconds);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, SecondsBetweenProbes);
    }

    private static void DetectStalledPeers(Socket socket, TimeSpan writeTimeout)
    {
        // Hours of heartbeats fit in the send buffer, so writes to a vanished peer go on succeeding. Only the kernel
        // can tell that none is acknowledged.
        socket.SafeHandle.BoundAcknowledgement(writeTimeout);

        // Otherwise megabytes would queue for a slow reader, and its progress would not show for minutes.
        socket.SafeHandle.BoundUnsent(MostUnsentBytes);
    }
}
