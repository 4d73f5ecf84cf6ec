using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Grains.Contracts;

namespace Topics.Tests.Grains;

public sealed class LocalGatewayTests
{
    [Fact]
    public async Task Only_the_gateway_of_another_node_is_pushed_to_through_orleans()
    {
        var pushes = new PushCounter();
        using var redis = await RedisServer.StartAsync();
        await using var one = await Hub.StartAsync(pushes.AddTo, redis.NodeSettings());
        await using var two = await Hub.StartAsync(pushes.AddTo, redis.NodeSettings());
        using var first = await one.SubscribeAsync("t");
        using var second = await two.SubscribeAsync("t");

        await one.PublishAsync("t", "event");

        await first.ExpectAsync("event");
        await second.ExpectAsync("event");
        Assert.Equal(1, pushes.Gateways);
    }

    [Fact]
    public async Task Readers_are_not_served_in_the_turn_of_the_grain_that_pushes()
    {
        await using var hub = await Hub.StartAsync();
        var feeds = hub.Services.GetRequiredService<FeedRegistry>();
        var reader = new SchedulerSpy();
        var cursor = feeds.Join(Source.OfTopic("t"), reader);
        await feeds.SubscribeAsync(cursor);

        // The first wake is for the start of the subscription, which no grain pushes.
        await Wait.UntilAsync(() => reader.Wakes > 0, "the feed has its start");
        var wakesBefore = reader.Wakes;
        await hub.PublishAsync("t", "event");
        await Wait.UntilAsync(() => reader.Wakes > wakesBefore, "the reader is woken");

        Assert.False(reader.WasWokenByGrain);
    }

    private sealed class PushCounter : IOutgoingGrainCallFilter
    {
        private readonly ConcurrentDictionary<GrainId, bool> _gateways = new();

        public int Gateways => _gateways.Count;

        public void AddTo(IServiceCollection services) => services.AddSingleton<IOutgoingGrainCallFilter>(this);

        public Task Invoke(IOutgoingGrainCallContext context)
        {
            if (context.InterfaceMethod.Name == nameof(ITopicObserver.PushAsync))
            {
                _gateways[context.TargetId] = true;
            }

            return context.Invoke();
        }
    }

    private sealed class SchedulerSpy : IReader
    {
        private int _wakes;

        public bool IsStream => true;

        public int Wakes => Volatile.Read(ref _wakes);

        public bool WasWokenByGrain { get; private set; }

        public void Wake()
        {
            WasWokenByGrain |= TaskScheduler.Current != TaskScheduler.Default;
            Interlocked.Increment(ref _wakes);
        }

        public void End(Notice reason) { }
    }
}
