using Microsoft.Extensions.DependencyInjection;
using Topics.Grains.Contracts;
using Topics.Grains.Log;
using Topics.Grains.Parking;
using Topics.Grains.Streaming;

namespace Topics.Tests.Parking;

/// <summary>One node on Redis, whose calendar the test can move.</summary>
public sealed class ParkingTests : IAsyncLifetime
{
    private static readonly TimeSpan UntilQuiet = TimeSpan.FromMinutes(1);

    private readonly ShiftedClock _clock = new();
    private readonly OldSiloProbes _probes = new() { HasOldSilo = false };
    private RedisServer _redis = null!;
    private Hub _hub = null!;

    private IGrainFactory Grains => _hub.Services.GetRequiredService<IGrainFactory>();

    private TopicStreamProvider Streams => _hub.Services.GetRequiredService<TopicStreamProvider>();

    public async ValueTask InitializeAsync()
    {
        _redis = await RedisServer.StartAsync();
        _hub = await Hub.StartAsync(
            services => services.AddSingleton<TimeProvider>(_clock).AddSingleton<IOutgoingGrainCallFilter>(_probes),
            _redis.NodeSettings()
        );
    }

    [Theory]
    [InlineData("t")]
    [InlineData("t?since=all")]
    public async Task A_new_topic_has_no_grain_until_its_first_event(string target)
    {
        using var stream = await _hub.SubscribeAsync(target);
        await RenewAsync();
        Assert.Equal(0, await TopicsInMemoryAsync());

        await _hub.PublishAsync("t", "first");
        await stream.ExpectAsync("first");

        await RenewAsync();
        await _hub.PublishAsync("t", "second");
        await stream.ExpectAsync("second");
        Assert.Null((await HeadAsync()).Parked);
    }

    [Fact]
    public async Task A_parked_reader_is_listed_and_counted_until_it_leaves()
    {
        using (await _hub.SubscribeAsync("t"))
        {
            Assert.Equal(1, await _hub.SubscribersAsync("t"));
            Assert.Equal(["t"], await ListedAsync());
            Assert.Single((await HeadAsync()).Parked!);
        }

        await Wait.UntilAsync(async () => (await HeadAsync()).Parked is null, "the gateway has left");
        Assert.Empty(await ListedAsync());
    }

    [Fact]
    public async Task A_reader_that_returns_to_a_quiet_topic_with_its_newest_id_wakes_no_grain()
    {
        var id = await _hub.PublishAsync("t", "seen");
        await GoQuietAsync();

        using var stream = await _hub.SubscribeAsync("t", id);
        Assert.Equal(id, stream.LastId);
        Assert.Equal(0, await TopicsInMemoryAsync());
        await _hub.PublishAsync("t", "new");
        await stream.ExpectAsync("new");
    }

    [Theory]
    [InlineData("t?since=all", "one two")]
    [InlineData("t?since=latest", "two")]
    [InlineData("t?lastEventId=FIRST", "two")]
    public async Task A_parked_reader_still_gets_the_past_that_it_asks_for(string target, string expected)
    {
        var first = await _hub.PublishAsync("t", "one");
        await _hub.PublishAsync("t", "two");
        await GoQuietAsync();

        using var stream = await _hub.SubscribeAsync(target.Replace("FIRST", first, StringComparison.Ordinal));
        await stream.ExpectAsync(expected.Split(' '));
        Assert.Single((await HeadAsync()).Parked!);
        await _hub.PublishAsync("t", "new");
        await stream.ExpectAsync("new");
    }

    [Fact]
    public async Task A_second_reader_does_not_start_where_the_first_was_parked()
    {
        using var first = await _hub.SubscribeAsync("t");
        await _hub.PublishAsync("t", "between");
        using var second = await _hub.SubscribeAsync("t");
        await _hub.PublishAsync("t", "after");
        await first.ExpectAsync("between", "after");
        await second.ExpectAsync("after");
    }

    [Fact]
    public async Task A_grain_that_is_in_memory_learns_of_a_reader_that_was_parked_behind_its_back()
    {
        await _hub.PublishAsync("t", "old");
        _clock.Advance(UntilQuiet);
        using var stream = await _hub.SubscribeAsync("t");
        Assert.Single((await HeadAsync()).Parked!);

        await _hub.PublishAsync("t", "new");
        await stream.ExpectAsync("new");
    }

    [Fact]
    public async Task A_topic_in_use_is_left_to_its_grain()
    {
        await _hub.PublishAsync("t", "just now");
        var before = await HeadAsync();
        using var stream = await _hub.SubscribeAsync("t");
        Assert.Equal(before.Version, (await HeadAsync()).Version);
    }

    [Fact]
    public async Task A_parked_reader_is_told_of_a_closing_and_goes_on_after_a_purge()
    {
        using var closed = await _hub.SubscribeAsync("closed");
        (await _hub.SendAsync("POST", "/close/closed")).Ok();
        await closed.NoticeAsync("topics.closed");

        using var purged = await _hub.SubscribeAsync("t");
        await Grains.Topic("t").PurgeAsync();
        await _hub.PublishAsync("t", "after");
        await purged.ExpectAsync("after");
    }

    [Fact]
    public async Task A_sweep_hands_a_parked_reader_to_the_grain_and_keeps_its_topic()
    {
        using var stream = await _hub.SubscribeAsync("t");
        _clock.Advance(TimeSpan.FromDays(2));
        await Wait.UntilAsync(async () => (await HeadAsync()).Parked is null, "the topic has been swept");

        Assert.Equal(["t"], await ListedAsync());
        await _hub.PublishAsync("t", "after");
        await stream.ExpectAsync("after");
    }

    [Fact]
    public async Task Subscriptions_that_their_gateway_has_forgotten_do_not_pile_up_in_a_head()
    {
        var observer = Grains.CreateObjectReference<ITopicObserver>(Streams).GetGrainId().ToString();
        var parking = Grains.GetGrain<IParkingGrain>(0);
        for (var count = 0; count < ParkingGrain.MostParked; count++)
        {
            var request = new ParkingRequest("t", new ParkedSubscription(Guid.NewGuid(), observer), After: null);
            Assert.NotNull(Assert.Single(await parking.ParkAsync([request])));
        }

        using var stream = await _hub.SubscribeAsync("t");
        await Wait.UntilAsync(async () => (await HeadAsync()).Parked is null, "the grain has found them out");
        Assert.Equal(["t"], await ListedAsync());
        await _hub.PublishAsync("t", "event");
        await stream.ExpectAsync("event");
    }

    [Fact]
    public async Task Grains_take_all_subscriptions_once_a_silo_of_version_0_1_has_joined()
    {
        using var earlier = await _hub.SubscribeAsync("t");
        Assert.Equal(0, await TopicsInMemoryAsync());

        _probes.HasOldSilo = true;
        await Wait.UntilAsync(async () => await TopicsInMemoryAsync() == 1, "the gateway has renewed at the grain");
        using var later = await _hub.SubscribeAsync("later");
        Assert.Null((await HeadAsync("later")).Parked);
    }

    [Fact]
    public async Task Heads_that_are_loaded_together_each_go_to_their_topic()
    {
        await _hub.PublishNumbersAsync("two", count: 2);
        await _hub.PublishNumbersAsync("three", count: 3);
        string[] topics = ["absent", "two", "absent", "absent", "three"];
        var heads = await Task.WhenAll(Enumerable.Repeat(topics, 100).SelectMany(names => names).Select(HeadAsync));
        Assert.All(heads.Chunk(topics.Length), chunk =>
            Assert.Equal([0, 2, 0, 0, 3], chunk.Select(head => head.Count))
        );
    }

    [Fact]
    public async Task A_parked_reader_is_told_when_redis_comes_back_without_its_topic()
    {
        await _hub.PublishAsync("other", "acknowledged");
        using var reader = await ResumingReader.OpenAsync(_hub, "t");
        await _redis.CallAsync("del", "{topics}:heads", "{topics}:state");
        await _redis.CallAsync("client", "kill", "type", "normal");

        await reader.ExpectAsync("t gap: unknown");
        await _hub.PublishEventuallyAsync("t", "after");
        await reader.ExpectAsync("after");
    }

    public async ValueTask DisposeAsync()
    {
        await _hub.DisposeAsync();
        _redis.Dispose();
    }

    private Task<TopicHead> HeadAsync(string topic = "t") =>
        _hub.Services.GetRequiredService<EventStore>().LogOf(topic).LoadAsync(topic);

    private Task<string[]> ListedAsync() =>
        _hub.Services.GetRequiredService<EventStore>().ListAsync(prefix: "", after: "", count: 10);

    private async Task RenewAsync()
    {
        Streams.ExpireLeases();
        await Streams.RenewDueAsync(isShardSilent: _ => false, TestContext.Current.CancellationToken);
    }

    private async Task GoQuietAsync()
    {
        _clock.Advance(UntilQuiet);
        await Wait.UntilAsync(
            async () =>
            {
                await Grains.GetGrain<IManagementGrain>(0).ForceActivationCollection(ageLimit: TimeSpan.Zero);
                return await TopicsInMemoryAsync() == 0;
            },
            "the topic has left memory"
        );
    }

    private async Task<int> TopicsInMemoryAsync()
    {
        var topics = await Grains.GetGrain<IManagementGrain>(0).GetActiveGrains(GrainType.Create(TopicGrains.Type));
        return topics.Count;
    }
}
