using Microsoft.Extensions.DependencyInjection;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Grains.Streaming;

namespace Topics.Tests.Subscribing;

/// <summary>Each test has a registry that is never started, so that only the test begins a period.</summary>
public sealed class GoodbyeTests : IAsyncLifetime
{
    private Hub _hub = null!;
    private FeedRegistry _feeds = null!;

    public async ValueTask InitializeAsync()
    {
        _hub = await Hub.StartAsync();
        _feeds = ActivatorUtilities.CreateInstance<FeedRegistry>(_hub.Services);
    }

    public async ValueTask DisposeAsync()
    {
        _feeds.Dispose();
        await _hub.DisposeAsync();
    }

    [Fact]
    public async Task A_crowd_is_unsubscribed_a_fifth_at_a_time_and_then_by_five_hundreds()
    {
        await ComeAndGoAsync("user", 3000);

        List<int> subscriptions = [];
        for (var period = 0; period < 7; period++)
        {
            await _feeds.TidyAsync();
            subscriptions.Add(_hub.Services.GetRequiredService<TopicStreamProvider>().Count);
        }

        Assert.Equal([3000, 2400, 1900, 1400, 900, 400, 0], subscriptions);
        Assert.Empty(_feeds.All);
    }

    [Fact]
    public async Task Those_who_left_first_are_unsubscribed_first()
    {
        await ComeAndGoAsync("early", 1000);
        await _feeds.TidyAsync();
        await ComeAndGoAsync("late", 500);

        await _feeds.TidyAsync();
        await _feeds.TidyAsync();

        Assert.Equal(500, _feeds.All.Count());
        Assert.All(_feeds.All, feed => Assert.StartsWith("late/", feed.Source.Name, StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_reader_that_returns_to_a_waiting_feed_keeps_it_and_gets_its_events()
    {
        await ComeAndGoAsync("user", 600);
        await _feeds.TidyAsync();
        await _feeds.TidyAsync();
        var waiting = _feeds.All.First();

        var cursor = _feeds.Join(waiting.Source, new IdleReader());
        await _feeds.TidyAsync();
        await _hub.PublishAsync(waiting.Source.Name, "event");

        Assert.Same(waiting, cursor.Feed);
        Assert.Same(waiting, Assert.Single(_feeds.All));
        await Wait.UntilAsync(() => waiting.After(cursor.Position, out _) is not null, "the feed has the event");
    }

    [Fact]
    public async Task A_reader_that_comes_and_goes_between_two_periods_keeps_its_feed_open()
    {
        await ComeAndGoAsync("user", 1);
        var feed = Assert.Single(_feeds.All);
        await _feeds.TidyAsync();

        await ComeAndGoAsync("user", 1);
        await _feeds.TidyAsync();

        Assert.Same(feed, Assert.Single(_feeds.All));
    }

    [Fact]
    public async Task Feeds_that_never_subscribed_do_not_wait_their_turn()
    {
        for (var number = 0; number < 1000; number++)
        {
            _feeds.Join(Source.OfTopic($"poll/{number}"), new IdleReader()).Leave();
        }

        await _feeds.TidyAsync();
        await _feeds.TidyAsync();

        Assert.Empty(_feeds.All);
    }

    private Task ComeAndGoAsync(string prefix, int count) =>
        Parallel.ForAsync(0, count, new ParallelOptions { MaxDegreeOfParallelism = 100 }, async (number, _) =>
        {
            var cursor = _feeds.Join(Source.OfTopic($"{prefix}/{number}"), new IdleReader());
            await _feeds.SubscribeAsync(cursor);
            cursor.Leave();
        });
}
