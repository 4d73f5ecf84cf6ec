using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Topics.Tests.Access;
using Topics.Tests.Embedding;

namespace Topics.Tests.Subscribing;

public sealed class TlsDropTests
{
    private const int Readers = 24;

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task Dropping_readers_that_have_stalled_over_TLS_logs_no_error(int httpVersion)
    {
        using var certificates = new Certificates();
        var log = new TestLog();
        var hub = await certificates.StartHubAsync(
            services => services.AddSingleton<ILoggerProvider>(log),
            "Stream:WriteTimeout=2s"
        );
        async Task<IDisposable> StallAsync() =>
            httpVersion == 1 ? await hub.SubscribeAsync("t") : await StallOverHttp2Async(hub, certificates);

        IDisposable[] stalled;
        await using (hub)
        {
            stalled = await Task.WhenAll(Enumerable.Range(0, Readers).Select(_ => StallAsync()));
            await Wait.UntilAsync(async () => await hub.SubscribersAsync("t") == Readers, "they are subscribed");
            for (var number = 0; number < 12; number++)
            {
                await hub.PublishAsync("t", new string('x', 900_000));
            }

            await Wait.UntilAsync(async () => await hub.SubscribersAsync("t") == 0, "they are dropped");
        }

        // Only now, so that the hub's kernel has given up on them before they could close.
        Array.ForEach(stalled, stream => stream.Dispose());
        Assert.DoesNotContain(log.Lines, line =>
            line.StartsWith("Error Microsoft.AspNetCore", StringComparison.Ordinal)
        );
    }

    // HttpClient would go on reading the connection, so that only the stream stalled.
    private static async Task<SslStream> StallOverHttp2Async(Hub hub, Certificates certificates)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        await socket.ConnectAsync(IPAddress.Loopback, hub.Port);
        var tls = new SslStream(new NetworkStream(socket, ownsSocket: true));
        await tls.AuthenticateAsClientAsync(
            new SslClientAuthenticationOptions
            {
                TargetHost = "localhost",
                ApplicationProtocols = [SslApplicationProtocol.Http2],
                CertificateChainPolicy = certificates.Trust(),
            }
        );

        byte[] oneGibibyte = [0x40, 0, 0, 0];
        byte[] wideStreamWindow = Frame(type: 4, flags: 0, stream: 0, [0, 4, .. oneGibibyte]);
        byte[] wideConnectionWindow = Frame(type: 8, flags: 0, stream: 0, oneGibibyte);
        byte[] getOverHttps = [0x82, 0x87, 0x04, 12, .. "/subscribe/t"u8, 0x01, 9, .. "localhost"u8];
        byte[] request = Frame(type: 1, flags: 5, stream: 1, getOverHttps);
        tls.Write([.. "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"u8, .. wideStreamWindow, .. wideConnectionWindow, .. request]);
        return tls;
    }

    private static byte[] Frame(byte type, byte flags, byte stream, byte[] payload) =>
        [0, 0, (byte)payload.Length, type, flags, 0, 0, 0, stream, .. payload];
}
