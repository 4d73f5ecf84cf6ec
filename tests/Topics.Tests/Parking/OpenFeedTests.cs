using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using Topics.Gateway.Feeds;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Topic;

namespace Topics.Tests.Parking;

/// <summary>
/// The only reader of a parked topic has left. Its feed stays open, because the registry's clock stands still.
/// </summary>
public sealed class OpenFeedTests : IAsyncLifetime
{
    private RedisServer _redis = null!;
    private Hub _hub = null!;
    private string? _heldId;

    private TopicRecord Record => new("t", _hub.Services.GetRequiredService<TopicServices>());

    public async ValueTask InitializeAsync()
    {
        static FeedRegistry FrozenRegistry(IServiceProvider services) =>
            ActivatorUtilities.CreateInstance<FeedRegistry>(services, new FakeTimeProvider());

        _redis = await RedisServer.StartAsync();
        _hub = await Hub.StartAsync(services => services.AddSingleton(FrozenRegistry), _redis.NodeSettings());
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
