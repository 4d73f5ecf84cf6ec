using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Topics.Gateway.Reading;
using Topics.Tests.Access;

namespace Topics.Tests.Subscribing;

public sealed class FullSocketTests
{
    // Together they are more than the kernel holds, and less than HTTP/2's window, so only the socket can fill up.
    private const int Events = 12;
    private const int EventBytes = 900_000;
    private const int WindowBytes = 16 << 20;

    [Theory]
    [InlineData(1, 1)]
    [InlineData(2, 0)]
    public async Task A_reader_over_TLS_that_lets_its_socket_fill_up_gets_everything_in_order(int major, int minor)
    {
        using var certificates = new Certificates();
        await using var hub = await certificates.StartHubAsync();
        var backlogs = hub.Services.GetRequiredService<Backlogs>();
        using var connection = await PausingConnection.OpenAsync(hub.Port);
        using var reader = ClientOn(connection, hub, certificates, new Version(major, minor));
        using var stream = await reader.SubscribeAsync("t");

        // Each round ends with an empty socket, so the next begins with direct sends again.
        for (var round = 0; round < 3; round++)
        {
            connection.Pause();
            var events = Array.ConvertAll(HubClient.Numbers(0, Events), number => number + new string('x', EventBytes));
            foreach (var data in events)
            {
                await hub.PublishAsync("t", data);
            }

            await Wait.UntilAsync(() => backlogs.Bytes > 0, "a write waits");
            connection.Resume();
            await stream.ExpectAsync(events);
        }
    }

    private static HubClient ClientOn(Stream connection, Hub hub, Certificates certificates, Version version)
    {
        var handler = new SocketsHttpHandler
        {
            ConnectCallback = (_, _) => ValueTask.FromResult(connection),
            InitialHttp2StreamWindowSize = WindowBytes,
            MaxResponseDrainSize = 0,
            SslOptions = { CertificateChainPolicy = certificates.Trust() },
        };
        var client = new HubClient(hub.Url, handler);
        client.Http.DefaultRequestVersion = version;
        client.Http.DefaultVersionPolicy = HttpVersionPolicy.RequestVersionExact;
        return client;
    }

    /// <summary>Over HTTP/2, a client goes on reading its connection even while nobody reads the response.</summary>
    private sealed class PausingConnection(Socket socket) : NetworkStream(socket, ownsSocket: true)
    {
        private volatile TaskCompletionSource? _pause;

        public static async Task<PausingConnection> OpenAsync(int port)
        {
            var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { ReceiveBufferSize = 256 << 10 };
            await socket.ConnectAsync(IPAddress.Loopback, port);
            return new PausingConnection(socket);
        }

        public void Pause() => _pause = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);

        public void Resume() => _pause?.SetResult();

        public override async ValueTask<int> ReadAsync(
            Memory<byte> buffer,
            CancellationToken cancellationToken = default
        )
        {
            if (_pause is { } pause)
            {
                await pause.Task.WaitAsync(Wait.Patience, cancellationToken);
            }

            return await base.ReadAsync(buffer, cancellationToken);
        }
    }
}
