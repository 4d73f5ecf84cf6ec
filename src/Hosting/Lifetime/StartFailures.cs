using System.Net.Sockets;
using Microsoft.AspNetCore.Connections;

namespace Topics.Hosting.Lifetime;

internal static class StartFailures
{
    /// <summary>Turns whatever stopped a start into a sentence or two that name the cause and the cure.</summary>
    public static string Explain(Exception error)
    {
        if (error is StartException)
        {
            return error.Message;
        }

        if (error is AggregateException or { InnerException: StartException } && error.InnerException is not null)
        {
            return Explain(error.InnerException);
        }

        // Kestrel wraps the failure to bind, and names the address.
        if (error.InnerException is AddressInUseException)
        {
            return $"{error.Message} Stop the program that has the port, or choose another with --urls.";
        }

        var root = error.GetBaseException();
        if (
            error is AddressInUseException
            || root is SocketException { SocketErrorCode: SocketError.AddressAlreadyInUse }
        )
        {
            return "A cluster port is in use. "
                + "Give each silo on a machine its own Topics:Cluster:SiloPort and Topics:Cluster:GatewayPort.";
        }

        if (error.InnerException is not null)
        {
            return $"Cannot start: {error.Message} {root.Message}";
        }

        return $"Cannot start: {error.Message}";
    }
}
