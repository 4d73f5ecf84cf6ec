using System.Net;
using System.Net.Sockets;

namespace Topics.Tests.Faults;

[Collection<Alone>]
public sealed class LeakTests
{
    [Fact]
    public async Task Ten_thousand_connections_on_as_many_topics_leave_nothing_behind()
    {
        using var hub = await HubProcess.ServeAsync();
        using (await hub.SubscribeAsync("first"))
        {
            Assert.Equal(
                (1, 1, 1),
                (
                    await hub.MetricAsync("topics_streams"),
                    await hub.MetricAsync("topics_subscriptions"),
                    await hub.MetricAsync("topics_grains")
                )
            );
        }

        await Parallel.ForAsync(0, 10_000, new ParallelOptions { MaxDegreeOfParallelism = 100 }, async (topic, _) =>
            (await hub.SubscribeAsync($"t{topic}")).Dispose()
        );
        foreach (var metric in new[] { "topics_streams", "topics_subscriptions", "topics_grains" })
        {
            await Wait.UntilAsync(
                async () => await hub.MetricAsync(metric) == 0,
                metric + " is zero",
                TimeSpan.FromMinutes(3)
            );
        }
    }

    [Fact]
    public async Task A_peer_that_vanishes_without_a_FIN_is_dropped_from_an_idle_topic()
    {
        Machine.Require(OperatingSystem.IsLinux(), "Only Linux can bound the wait for an acknowledgement.");
        await using var hub = await Hub.StartAsync("Stream:Heartbeat=500ms", "Stream:WriteTimeout=2s");
        using var peer = new TcpClient(AddressFamily.InterNetwork);
        await peer.ConnectAsync(IPAddress.Loopback, hub.Port);
        await peer.GetStream().WriteAsync("GET /subscribe/t HTTP/1.1\r\nHost: localhost\r\n\r\n"u8.ToArray());
        await Wait.UntilAsync(async () => await hub.SubscribersAsync("t") == 1, "the peer is counted");

        // With a minimum TTL of 255 this socket discards every packet that it is sent, and acknowledges none.
        const int Ip = 0,
            MinimumTtl = 21;
        peer.Client.SetRawSocketOption(Ip, MinimumTtl, BitConverter.GetBytes(255));
        await Wait.UntilAsync(async () => await hub.SubscribersAsync("t") == 0, "the peer is dropped");
    }

    [Fact]
    public async Task A_crowd_that_resumes_at_once_shares_its_reads_of_the_store()
    {
        using var hub = await HubProcess.ServeAsync();
        var ids = await hub.PublishNumbersAsync("t", 1000);
        await hub.Restart().ReadyAsync();
        await Task.WhenAll(
            Enumerable
                .Range(0, 500)
                .Select(async client =>
                {
                    var from = client * 7919 % 999;
                    using var stream = await hub.SubscribeAsync("t", ids[from]);
                    await stream.ExpectAsync(HubClient.Numbers(from + 1, 999 - from));
                })
        );
        Assert.InRange(await hub.MetricAsync("topics_store_reads_total"), 1, 50);
    }
}
