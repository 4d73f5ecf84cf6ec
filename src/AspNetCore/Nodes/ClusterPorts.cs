using System.Net;
using System.Net.Sockets;
using Topics.Hosting.Lifetime;

namespace Topics.AspNetCore.Nodes;

/// <summary>
/// A pair of ports for a silo that was given none. It is the first free pair and not just any, because a silo that
/// comes back on its old port tells the cluster at once that the old one is dead.
/// </summary>
internal sealed class ClusterPorts(int silo, Socket claim) : IDisposable
{
    // Clear of Orleans' defaults, which 'topics serve' or the app's own silo may want later.
    private const int First = 11200;
    private const int Count = 100;

    public int Silo => silo;

    public int Gateway => silo + Count;

    public static ClusterPorts Claim()
    {
        for (var port = First; port < First + Count; port++)
        {
            // The silo listens only once it has reached Redis. Until then the UDP port of the same number, which
            // nothing reads, keeps other instances away.
            if (TryBind(SocketType.Dgram, IPAddress.Loopback, port) is not { } claim)
            {
                continue;
            }

            if (IsFree(port) && IsFree(port + Count))
            {
                return new ClusterPorts(port, claim);
            }

            claim.Dispose();
        }

        throw new StartException(
            $"No pair of ports from {First} to {First + (2 * Count) - 1} is free for the cluster. "
                + "Set Topics:Cluster:SiloPort and Topics:Cluster:GatewayPort."
        );
    }

    public void Dispose() => claim.Dispose();

    private static bool IsFree(int port)
    {
        using var probe = TryBind(SocketType.Stream, IPAddress.Any, port);
        return probe is not null;
    }

    private static Socket? TryBind(SocketType type, IPAddress address, int port)
    {
        var protocol = type == SocketType.Stream ? ProtocolType.Tcp : ProtocolType.Udp;
        var socket = new Socket(AddressFamily.InterNetwork, type, protocol);
        try
        {
            socket.Bind(new IPEndPoint(address, port));
            return socket;
        }
        catch (SocketException)
        {
            socket.Dispose();
            return null;
        }
    }
}
