using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;
using Topics.Gateway.Feeds;
using Topics.Gateway.Subscribing;

namespace Topics.Tests.Subscribing;

public sealed class ClockedStreamsTests
{
    [Fact]
    public async Task Each_stream_keeps_its_heartbeats_while_others_come_and_go()
    {
        const string Target = "t?heartbeat=event";
        await using var hub = await Hub.StartAsync("Stream:Heartbeat=200ms");
        var random = new Random(1);
        List<EventStream> streams = [];
        for (var round = 0; round < 5; round++)
        {
            streams.AddRange(await Task.WhenAll(Enumerable.Range(0, 10).Select(_ => hub.SubscribeAsync(Target))));
            await Task.WhenAll(streams.Select(stream => stream.NoticeAsync("topics.cursor")));
            for (var left = 0; left < 6; left++)
            {
                var leaving = streams[random.Next(streams.Count)];
                streams.Remove(leaving);
                leaving.Dispose();
            }

            await Wait.UntilAsync(async () => await hub.SubscribersAsync("t") == streams.Count, "they have left");
        }

        // The event marks the present among the heartbeats that have queued up.
        await hub.PublishAsync("t", "now");
        await Task.WhenAll(streams.Select(ExpectHeartbeatAfterEventAsync));
        streams.ForEach(stream => stream.Dispose());
    }

    [Fact]
    public async Task The_clock_lets_go_of_a_released_stream_long_before_its_next_visit()
    {
        await using var hub = await Hub.StartAsync("Stream:Heartbeat=1h", "Stream:WriteTimeout=1h");
        var stream = await hub.SubscribeAsync("t");
        var open = OnlyStreamOf(hub);
        await Wait.UntilAsync(() => IsListed(open), "the clock has visited it");

        stream.Dispose();

        await Wait.UntilAsync(
            () =>
            {
                GC.Collect();
                return !open.IsAlive;
            },
            "the stream is collected"
        );
    }

    private static async Task ExpectHeartbeatAfterEventAsync(EventStream stream)
    {
        var item = await stream.NextAsync();
        while (item.Data != "now")
        {
            item = await stream.NextAsync();
        }

        await stream.NoticeAsync("topics.cursor");
    }

    // These two are methods of their own, so that no variable keeps the stream alive.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static WeakReference OnlyStreamOf(Hub hub)
    {
        var feed = Assert.Single(hub.Services.GetRequiredService<FeedRegistry>().All);
        return new WeakReference(Assert.Single(feed.Cursors).Reader);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool IsListed(WeakReference stream) => ((OpenStream)stream.Target!).ClockEntry.Index is not null;
}
