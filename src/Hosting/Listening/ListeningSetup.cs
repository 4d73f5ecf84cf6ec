using System.Text;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Listening;

/// <summary>Sets Kestrel up for long streams in both directions.</summary>
internal static class ListeningSetup
{
    private const int WaitingConnections = 4096;
    private const int ReadBufferBytes = 64 << 10;
    private const int StreamsPerHttp2Connection = 10_000;

    // This leaves room for a hundred long topic names, and for an id that holds a position in each.
    private const int LongestRequestHead = 96 << 10;

    public static void AddListening(this WebApplicationBuilder builder, HubSettings settings)
    {
        OpenFiles.RefuseLimitThatIsTooLow();
        builder.WebHost.UseKestrelHttpsConfiguration();
        builder.WebHost.ConfigureKestrel(ConfigureKestrel);
        builder.WebHost.ConfigureKestrel(kestrel => KestrelSettings.Apply(builder.Configuration, kestrel));
        builder.WebHost.UseSockets(sockets =>
        {
            sockets.Backlog = WaitingConnections;
            sockets.MaxReadBufferSize = ReadBufferBytes;

            // A flush then completes only once the socket has taken every byte. That makes a stalled reader visible,
            // and lets a stream or a DirectWriter write to the socket itself without overtaking anything.
            sockets.MaxWriteBufferSize = 1;

            // A write goes to the socket on the writer's thread, which saves a fifth of the CPU of a delivery over
            // HTTP/2. Reads still arrive on the thread pool, so a slow handler holds up only its own connection.
            sockets.UnsafePreferInlineScheduling = true;
            sockets.CreateBoundListenSocket = endPoint => ListenSockets.Bind(endPoint, settings);
        });

        // Kestrel prefers the transport that was added last.
        builder.Services.AddSingleton<IConnectionListenerFactory, PausingTransport>();
        builder.Services.AddSingleton<IStartupFilter, TlsMemoryFilter>();
    }

    private static void ConfigureKestrel(KestrelServerOptions kestrel)
    {
        kestrel.AddServerHeader = false;

        // The hub bounds a body itself, after decoding it.
        kestrel.Limits.MaxRequestBodySize = null;

        // Stream:WriteTimeout drops a stalled stream alone. Kestrel's limit would drop its whole HTTP/2 connection.
        kestrel.Limits.MinResponseDataRate = null;

        kestrel.Limits.MaxRequestLineSize = LongestRequestHead;
        kestrel.Limits.MaxRequestHeadersTotalSize = LongestRequestHead;
        kestrel.Limits.Http2.MaxRequestHeaderFieldSize = LongestRequestHead;
        kestrel.Limits.Http2.MaxStreamsPerConnection = StreamsPerHttp2Connection;

        // A mangled id must reach the hub, which reports a gap. Kestrel would answer 400 to one that is not UTF-8.
        kestrel.RequestHeaderEncodingSelector = name =>
            name.Equals("Last-Event-ID", StringComparison.OrdinalIgnoreCase) ? Encoding.Latin1 : null;
    }
}
