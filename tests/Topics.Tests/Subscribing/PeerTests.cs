using Microsoft.Extensions.DependencyInjection;
using Topics.Gateway.Reading;

namespace Topics.Tests.Subscribing;

/// <summary>What the hub makes of a subscriber's own side of a connection that it has taken over.</summary>
public sealed class PeerTests(SharedHub shared) : StreamingTests(shared, takesOver: true)
{
    private const char LastByte = '~';

    private static readonly string LargeEvent = new string('x', 900_000) + LastByte;

    [Fact]
    public async Task What_a_subscriber_sends_is_ignored_even_while_a_write_waits_for_it()
    {
        Machine.Require(OperatingSystem.IsLinux(), "Only Linux takes sockets over.");
        await using var hub = await StartHubAsync("Stream:WriteTimeout=5m");
        using var client = await OpenAsync(hub);
        await client.SendAsync(new byte[100]);
        await StallAsync(hub);

        // More than the kernel holds, so it is sent only if the hub goes on reading.
        await client.SendAsync(new byte[64 << 20]);
        await client.TakeUntilAsync(LastByte);

        Assert.InRange(client.Received.Count(letter => letter == 'x'), 900_000, 900_020);
        Assert.Equal(1, await hub.SubscribersAsync("t"));
    }

    [Theory]
    [InlineData(true, true)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    [InlineData(false, false)]
    public async Task A_subscriber_that_leaves_is_let_go_without_a_timeout(bool onlyEndsSending, bool writeWaits)
    {
        await using var hub = await StartHubAsync("Stream:WriteTimeout=5m", "Stream:Heartbeat=5m");
        using var client = await OpenAsync(hub);
        if (writeWaits)
        {
            await StallAsync(hub);
        }

        if (onlyEndsSending)
        {
            client.EndSending();
        }
        else
        {
            client.Dispose();
        }

        await Wait.UntilAsync(() => hub.Services.GetRequiredService<Readers>().IsEmpty, "the stream is released");
        await Wait.UntilAsync(() => hub.Services.GetRequiredService<Backlogs>().Bytes == 0, "its backlog is freed");
    }

    [Fact]
    public async Task Streams_that_inherit_the_descriptors_of_leaving_ones_stay_open_and_are_watched()
    {
        await using var hub = await StartHubAsync("Stream:Heartbeat=5m");
        async Task<EventStream> ComeAndGoAsync()
        {
            for (var visit = 0; visit < 20; visit++)
            {
                using var leaving = await hub.SubscribeAsync("t");
            }

            return await hub.SubscribeAsync("t");
        }

        var streams = await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => ComeAndGoAsync()));
        await hub.PublishAsync("t", "event");
        await Task.WhenAll(streams.Select(stream => stream.ExpectAsync("event")));

        Array.ForEach(streams, stream => stream.Dispose());
        await Wait.UntilAsync(() => hub.Services.GetRequiredService<Readers>().IsEmpty, "all streams are released");
    }

    private static async Task<SlowClient> OpenAsync(Hub hub)
    {
        var client = await SlowClient.AskAsync(hub.Port, "/subscribe/t");
        await client.TakeUntilAsync('}');

        // Only a stream that runs delivers, and by then it has left Kestrel.
        await hub.PublishAsync("t", "!");
        await client.TakeUntilAsync('!');
        return client;
    }

    private static async Task StallAsync(Hub hub)
    {
        await hub.PublishAsync("t", LargeEvent);
        var backlogs = hub.Services.GetRequiredService<Backlogs>();

        // Only a write that waits adds a copy of its own bytes to the event's.
        await Wait.UntilAsync(() => backlogs.Bytes >= LargeEvent.Length + Connections.LargestWrite, "a write waits");
    }
}
