using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using Topics.Gateway.Feeds;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Streaming;
using Topics.Grains.Topic;

namespace Topics.Tests.Parking;

/// <summary>
/// The only reader of a parked topic has left. Its feed stays open, because the registry's clock stands still. So
/// does the clock of renewals, which only a test brings about.
/// </summary>
public sealed class OpenFeedTests : IAsyncLifetime
{
    private bool _parkingFails;
    private RedisServer _redis = null!;
    private Hub _hub = null!;
    private string? _heldId;

    private TopicRecord Record => new("t", _hub.Services.GetRequiredService<TopicServices>());

    public async ValueTask InitializeAsync()
    {
        static T Frozen<T>(IServiceProvider services) =>
            ActivatorUtilities.CreateInstance<T>(services, new FakeTimeProvider());

        var parkings = new CallInterceptor(nameof(IParkingGrain.ParkAsync), before: _ =>
            _parkingFails ? Task.FromException(new TimeoutException("No silo answered.")) : Task.CompletedTask
        );
        _redis = await RedisServer.StartAsync();
        _hub = await Hub.StartAsync(
            services =>
                parkings.AddTo(services.AddSingleton(Frozen<FeedRegistry>).AddHostedService(Frozen<LeaseKeeper>)),
            _redis.NodeSettings()
        );
        using (var stream = await _hub.SubscribeAsync("t"))
        {
            _heldId = stream.LastId;
        }

        var feed = Assert.Single(_hub.Services.GetRequiredService<FeedRegistry>().All);
        await Wait.UntilAsync(() => feed.IsEmpty, "the reader has left");
    }

    public async ValueTask DisposeAsync()
    {
        await _hub.DisposeAsync();
        _redis.Dispose();
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_reader_that_returns_wakes_no_grain_and_causes_no_write(bool withId)
    {
        var before = await Record.CurrentAsync();

        using var stream = await _hub.SubscribeAsync("t", withId ? _heldId : null);

        var management = _hub.Services.GetRequiredService<IGrainFactory>().GetGrain<IManagementGrain>(0);
        Assert.Empty(await management.GetActiveGrains(GrainType.Create(TopicGrains.Type)));
        Assert.Equal(before.Version, (await Record.CurrentAsync()).Version);
        await _hub.PublishAsync("t", "new");
        await stream.ExpectAsync("new");
    }

    [Theory]
    [InlineData(true, "unpushed new")]
    [InlineData(false, "new")]
    public async Task An_event_that_is_stored_but_not_yet_pushed_counts_as_past(bool withId, string expected)
    {
        await StoreWithoutPushingAsync("unpushed"u8.ToArray());

        using var stream = await _hub.SubscribeAsync("t", withId ? _heldId : null);
        await _hub.PublishAsync("t", "new");

        await stream.ExpectAsync(expected.Split(' '));
    }

    [Fact]
    public async Task A_reader_that_returns_gets_the_event_that_it_missed_though_the_head_has_lost_its_subscription()
    {
        await LoseSubscriptionAsync();
        await _hub.PublishAsync("t", "missed");

        using var stream = await _hub.SubscribeAsync("t", _heldId);
        await RenewDueAsync();

        await stream.ExpectAsync("missed");
    }

    [Fact]
    public async Task A_reader_that_returns_puts_a_lost_subscription_back_into_the_head()
    {
        await LoseSubscriptionAsync();

        using var stream = await _hub.SubscribeAsync("t", _heldId);

        Assert.Single((await Record.CurrentAsync()).Parked!);
        await _hub.PublishAsync("t", "new");
        await stream.ExpectAsync("new");
    }

    [Fact]
    public async Task A_reader_that_does_not_start_at_the_tip_also_mends_a_lost_subscription()
    {
        await LoseSubscriptionAsync();

        using var stream = await _hub.SubscribeAsync("t", lastEventId: "of-another-hub");

        await stream.ExpectGapAsync("unknown");
        await _hub.PublishAsync("t", "new");
        await stream.ExpectAsync("new");
    }

    [Fact]
    public async Task A_reader_that_returns_while_parking_fails_is_served_and_its_subscription_is_renewed()
    {
        await LoseSubscriptionAsync();
        _parkingFails = true;
        using var stream = await _hub.SubscribeAsync("t", _heldId);
        _parkingFails = false;
        await RenewDueAsync();

        await _hub.PublishAsync("t", "new");

        await stream.ExpectAsync("new");
    }

    [Fact]
    public async Task A_reader_that_returns_with_an_id_from_another_gateway_has_a_lost_subscription_renewed()
    {
        await LoseSubscriptionAsync();
        var newerId = await _hub.PublishAsync("t", "read elsewhere");
        using var stream = await _hub.SubscribeAsync("t", newerId);
        await RenewDueAsync();

        await _hub.PublishAsync("t", "new");

        await stream.ExpectAsync("new");
    }

    private Task RenewDueAsync()
    {
        var subscriptions = _hub.Services.GetRequiredService<TopicStreamProvider>();
        return subscriptions.RenewDueAsync(isShardSilent: _ => false, TestContext.Current.CancellationToken);
    }

    private async Task LoseSubscriptionAsync() => await Record.UpdateAsync(head => head with { Parked = null });

    // The subscription stays parked in the head, as it does while a push is on its way.
    private async Task StoreWithoutPushingAsync(byte[] data)
    {
        var now = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        await Record.CommitAsync(head =>
        {
            var plan = new AppendPlan(head, head.Tip.NextStamp(now), [], now);
            plan.Add(new Batch(Sender: 1, Number: 1, [new Draft(data)]));
            return ValueTask.FromResult(plan.ToChange());
        });
    }
}
