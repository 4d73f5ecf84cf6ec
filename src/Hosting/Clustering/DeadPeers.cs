using System.Net.Sockets;
using System.Runtime.CompilerServices;
using Microsoft.AspNetCore.Connections;
using Orleans.Networking.Shared;
using Topics.Hosting.Listening;

namespace Topics.Hosting.Clustering;

/// <summary>
/// Closes a connection between a gateway and a silo within seconds of its packets being lost. Until it is closed,
/// Orleans sends calls and answers into it. Afterwards it sends them by way of another silo.
/// </summary>
internal static class DeadPeers
{
    private static readonly TimeSpan LongestUnacknowledged = TimeSpan.FromSeconds(2);

    /// <summary>Covers a connection with nothing to send.</summary>
    public static void KeepAlive(SocketConnectionOptions options)
    {
        options.KeepAliveTimeSeconds = 1;
        options.KeepAliveIntervalSeconds = 1;
        options.KeepAliveRetryCount = 3;
    }

    /// <summary>Covers a connection whose data is not acknowledged. Only Linux can bound that wait.</summary>
    public static void BoundRetransmission(IConnectionBuilder connections) =>
        connections.Use(next =>
            connection =>
            {
                SocketOf(connection).SafeHandle.BoundAcknowledgement(LongestUnacknowledged);
                return next(connection);
            }
        );

    // Orleans has no option for this, and does not offer the socket. Every cluster test fails if the field goes.
    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_socket")]
    private static extern ref Socket SocketOf(
        [UnsafeAccessorType("Orleans.Networking.Shared.SocketConnection, Orleans.Core")] object connection
    );
}
