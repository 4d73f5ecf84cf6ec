using System.Net.Sockets;
using Topics.Hosting.Listening;
using Topics.Tests.Access;

namespace Topics.Tests.Subscribing;

public sealed class TakeOverTests(SharedHub shared)
{
    [Fact]
    public async Task The_setting_decides_whether_a_stream_leaves_Kestrel()
    {
        using var takenOver = await shared.Hub.SubscribeAsync("take-over");
        using var inKestrel = await shared.HubInKestrel.SubscribeAsync("take-over");
        Assert.Equal(OperatingSystem.IsLinux() ? "close" : null, takenOver.Response.Header("Connection"));
        Assert.Null(inKestrel.Response.Header("Connection"));
    }

    [Fact]
    public void A_socket_that_Kestrel_has_just_closed_is_not_taken_and_is_no_error()
    {
        Machine.Require(OperatingSystem.IsLinux(), "Only Linux takes sockets over.");
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        socket.Dispose();
        Assert.Null(TakenSocket.TryTake(socket));
    }

    [Fact]
    public async Task A_forwarded_scheme_does_not_put_clear_text_on_a_TLS_connection()
    {
        using var certificates = new Certificates();
        await using var hub = await Hub.StartAsync(
            _ => { },
            [
                "--urls=https://127.0.0.1:0",
                "--ForwardedHeaders_Enabled=true",
                "--Kestrel:Certificates:Default:Path=" + certificates.Certificate,
                "--Kestrel:Certificates:Default:KeyPath=" + certificates.Key,
            ],
            new SocketsHttpHandler { SslOptions = { CertificateChainPolicy = certificates.Trust() } }
        );
        using var stream = await hub.SubscribeAsync("t", lastEventId: null, "X-Forwarded-Proto: http");
        await hub.PublishAsync("t", "secret");
        await stream.ExpectAsync("secret");
    }
}
