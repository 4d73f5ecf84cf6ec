namespace Topics.Tests.Subscribing;

/// <summary>Which delivered events a topic keeps in memory, as its reads of the store show.</summary>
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

    private static async Task MissOneAndResumeAsync(HubClient hub, EventStream live)
    {
        var seen = await hub.PublishAsync("t", "seen");
        await hub.PublishAsync("t", "missed");
        await live.ExpectAsync("seen", "missed");
        using var back = await hub.SubscribeAsync("t", seen);
        await back.ExpectAsync("missed");
    }
}
