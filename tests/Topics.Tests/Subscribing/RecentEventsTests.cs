using Topics.Grains.Contracts;

namespace Topics.Tests.Subscribing;

/// <summary>Which delivered events a topic keeps in memory.</summary>
public sealed class RecentEventsTests
{
    private const string StoreReads = "topics_store_reads_total";

    [Fact]
    public async Task A_topic_with_live_readers_keeps_them_only_after_one_has_come_back_for_some()
    {
        using var hub = await HubProcess.ServeAsync();
        using var live = await hub.SubscribeAsync("t");

        await MissOneAndResumeAsync(hub, live);
        Assert.Equal(1, await hub.MetricAsync(StoreReads));

        await MissOneAndResumeAsync(hub, live);
        Assert.Equal(1, await hub.MetricAsync(StoreReads));
    }

    [Fact]
    public async Task A_topic_whose_readers_are_away_keeps_them()
    {
        using var hub = await HubProcess.ServeAsync();
        var seen = await hub.PublishAsync("t", "seen");
        await hub.PublishAsync("t", "missed");

        using var back = await hub.SubscribeAsync("t", seen);

        await back.ExpectAsync("missed");
        Assert.Equal(0, await hub.MetricAsync(StoreReads));
    }

    [Fact]
    public async Task A_topic_that_has_been_trimmed_keeps_them()
    {
        using var hub = await HubProcess.ServeAsync("Retention:MaxEvents=2");
        using var live = await hub.SubscribeAsync("t");
        await hub.PublishNumbersAsync("t", 3);
        await live.DataAsync(3);

        await MissOneAndResumeAsync(hub, live);

        Assert.Equal(0, await hub.MetricAsync(StoreReads));
    }

    [Theory]
    [InlineData("since=all", 0)]
    [InlineData("since=1h", 0)]
    [InlineData("last=3", 2)]
    [InlineData("since=latest", 4)]
    public async Task A_burst_that_trims_the_start_of_a_reader_that_has_just_opened_gives_it_no_gap(
        string start,
        int first
    )
    {
        var burst = new TaskCompletionSource();
        var reads = new CallInterceptor(nameof(ITopicGrain.ReadAsync), _ => burst.Task);
        await using var hub = await Hub.StartAsync(reads.AddTo, ["Retention:MaxEvents=10"]);
        using var live = await hub.SubscribeAsync("t");
        await hub.PublishNumbersAsync("t", 5);
        await live.DataAsync(5);

        using var late = await hub.SubscribeAsync("t?" + start);
        await hub.PublishNumbersAsync("t", 12, from: 5);
        burst.SetResult();

        await late.ExpectAsync(HubClient.Numbers(first, 17 - first));
    }

    private static async Task MissOneAndResumeAsync(HubClient hub, EventStream live)
    {
        var seen = await hub.PublishAsync("t", "seen");
        await hub.PublishAsync("t", "missed");
        await live.ExpectAsync("seen", "missed");
        using var back = await hub.SubscribeAsync("t", seen);
        await back.ExpectAsync("missed");
    }
}
