using System.Net.Sockets;
using System.Runtime.InteropServices;
using Microsoft.AspNetCore.Connections.Features;

namespace Topics.Gateway.Reading;

/// <summary>What a reader needs to know of the connection under its request.</summary>
internal static class Connections
{
    // With its framing as a chunk this fits one packet to a proxy on the same host, which is a little under 64 KiB.
    // A write of 65,520 bytes left as two, an eighth more packets under load. Its length also fits in four hex digits.
    public const int LargestWrite = 63 << 10;

    // On HTTP/2 only a finished write shows that the client takes bytes, so writes are small.
    private const int LargestSharedWrite = 8 << 10;

    public static Socket? Socket(this HttpContext context) => context.Features.Get<IConnectionSocketFeature>()?.Socket;

    /// <summary>The socket, unless it carries other responses too, so that its progress would say nothing.</summary>
    public static SafeHandle? OwnSocket(this HttpContext context) =>
        context.SharesConnection() ? null : context.Socket()?.SafeHandle;

    public static int WriteSize(this HttpContext context) =>
        context.SharesConnection() ? LargestSharedWrite : LargestWrite;

    private static bool SharesConnection(this HttpContext context) =>
        HttpProtocol.IsHttp2(context.Request.Protocol) || HttpProtocol.IsHttp3(context.Request.Protocol);
}
