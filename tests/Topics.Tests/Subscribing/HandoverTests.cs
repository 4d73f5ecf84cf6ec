using System.Text.Json;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using Topics.Gateway.Reading;
using Topics.Grains.Cluster;

namespace Topics.Tests.Subscribing;

public sealed class HandoverTests
{
    // A usual retry is then 30 s or more.
    private const string LongRetry = "Stream:Retry=1m";

    [Theory]
    [InlineData(0, 2000, 200, 400)]
    [InlineData(2000, 2000, 200, 1400)]
    [InlineData(100_000, 2000, 200, 3000)]
    [InlineData(100_000, 60_000, 200, 50_400)]
    [InlineData(10, 20, 10, 30)]
    public void The_spread_grows_with_the_streams_but_never_past_the_usual_retry(
        int streams,
        int usual,
        int earliest,
        int latest
    )
    {
        var window = Handover.WindowFor(streams, TimeSpan.FromMilliseconds(usual));
        Assert.Equal((TimeSpan.FromMilliseconds(earliest), TimeSpan.FromMilliseconds(latest)), window);
    }

    [Fact]
    public async Task A_draining_gateway_with_a_peer_asks_streams_bundles_and_latecomers_back_soon()
    {
        using var redis = await RedisServer.StartAsync();
        await using var peer = await Hub.StartAsync(redis.NodeSettings());
        await using var hub = await Hub.StartAsync([.. redis.NodeSettings(), LongRetry]);
        var streams = await Task.WhenAll(Enumerable.Range(0, 99).Select(_ => hub.SubscribeAsync("t")));
        using var bundle = await Bundle.OpenAsync(hub, "t");
        var handover = hub.Services.GetRequiredService<Handover>();
        await Wait.UntilAsync(() => handover.HasPeer, "the gateway knows of its peer");

        hub.Drain();

        using var late = await EventStream.OpenAsync(await hub.SendRawAsync("GET", "/subscribe/t"));
        foreach (var stream in streams.Append(late))
        {
            await stream.ExpectFarewellAsync("shutdown");
            Assert.InRange(stream.Retry.TotalMilliseconds, 200, 451);
            stream.Dispose();
        }

        Assert.True(streams.DistinctBy(stream => stream.Retry).Count() > 30, "the retry is spread");
        var farewell = JsonElement.Parse((await bundle.NextAsync()).Data);
        Assert.Equal("shutdown", farewell.Text("reason"));
        Assert.InRange(farewell.GetProperty("retry").GetInt32(), 200, 451);
    }

    [Fact]
    public async Task A_gateway_that_was_last_heard_before_this_one_came_is_no_peer()
    {
        var clock = new FakeTimeProvider { AutoAdvanceAmount = TimeSpan.FromMilliseconds(1) };
        var list = new GatewayListGrain(clock);
        var earlier = new GatewayReport(Guid.NewGuid(), "host", ProcessId: 1, "version", clock.Start, Streams: 0);
        var later = earlier with { Id = Guid.NewGuid() };
        await list.ReportAsync(earlier);

        Assert.False(await list.ReportAsync(later));
        Assert.True(await list.ReportAsync(earlier));
        Assert.True(await list.ReportAsync(later));
    }

    [Fact]
    public async Task A_lone_hub_leaves_the_retry_as_it_is()
    {
        await using var hub = await Hub.StartAsync(LongRetry);
        using var stream = await hub.SubscribeAsync("t");
        using var bundle = await Bundle.OpenAsync(hub, "t");
        var opening = stream.Retry;

        hub.Drain();

        await stream.ExpectFarewellAsync("shutdown");
        Assert.Equal(opening, stream.Retry);
        Assert.Equal("""{"reason":"shutdown"}""", (await bundle.NextAsync()).Data);
        using var late = await EventStream.OpenAsync(await hub.SendRawAsync("GET", "/subscribe/t"));
        await late.ExpectFarewellAsync("shutdown");
        Assert.InRange(late.Retry.TotalSeconds, 30, 90);
    }
}
