using Microsoft.Extensions.DependencyInjection;
using Topics.Grains.Cluster;
using Topics.Grains.Contracts;
using Topics.Grains.Log;

namespace Topics.Tests.Parking;

public sealed class SilentShardTests
{
    // Otherwise a reader would wait for parking to time out, and only then begin to wait for the topic's grain.
    [Fact]
    public async Task A_gateway_does_not_try_to_park_in_a_shard_that_does_not_answer()
    {
        var parkings = new CallInterceptor(nameof(IParkingGrain.ParkAsync), before: _ => Task.CompletedTask);
        using var redis = await RedisServer.StartAsync();
        await using var hub = await Hub.StartAsync(
            services => parkings.AddTo(services.AddSingleton<IOutgoingGrainCallFilter, FirstShardIsMoving>()),
            [.. redis.NodeSettings(), TestShards.Setting]
        );
        var topics = TestShards.Topics("t");

        using var inSilentShard = await hub.SubscribeAsync(topics[0]);
        Assert.Equal(0, parkings.Begun);

        using var inOtherShard = await hub.SubscribeAsync(topics[1]);
        Assert.NotEqual(0, parkings.Begun);
    }

    private sealed class FirstShardIsMoving : IOutgoingGrainCallFilter
    {
        public async Task Invoke(IOutgoingGrainCallContext context)
        {
            await context.Invoke();
            if (context.Result is ClusterStatus { Shards: [var first, .. var others] } status)
            {
                context.Result = status with { Shards = [first with { Trouble = StoreTrouble.Moving }, .. others] };
            }
        }
    }
}
