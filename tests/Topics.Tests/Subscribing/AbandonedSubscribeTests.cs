using Microsoft.Extensions.DependencyInjection;
using Topics.Grains.Contracts;
using Topics.Grains.Log;
using Topics.Grains.Streaming;

namespace Topics.Tests.Subscribing;

public sealed class AbandonedSubscribeTests
{
    [Fact]
    public async Task A_subscription_that_succeeds_after_the_gateway_gave_up_on_it_is_undone()
    {
        // A gateway only stops waiting for a retry, so the first call has to fail.
        var lateCall = new TaskCompletionSource();
        var subscribes = new CallInterceptor(nameof(ITopicGrain.SubscribeAsync), before: call => call switch
            {
                1 => Task.FromException(new TimeoutException()),
                2 => lateCall.Task,
                _ => Task.CompletedTask,
            });
        await using var hub = await Hub.StartAsync(subscribes.AddTo, []);
        (await hub.SendAsync("GET", "/subscribe/t?format=ndjson")).Refused(503, "unavailable");

        // The next reader makes the gateway close the failed feed while its call is still under way.
        using (await hub.SubscribeAsync("t"))
        {
            lateCall.SetResult();
            await Wait.UntilAsync(() => subscribes.Answered == 2, "the late call has succeeded too");
        }

        var subscriptions = hub.Services.GetRequiredService<TopicStreamProvider>();
        await Wait.UntilAsync(() => subscriptions.Count == 0, "the gateway has no subscription to renew");
        var store = hub.Services.GetRequiredService<IEventLog>();
        await Wait.UntilAsync(async () => !(await store.LoadAsync("t")).Watched, "the topic has no subscription");
    }

    [Fact]
    public async Task A_renewal_that_the_goodbye_overtakes_is_undone()
    {
        var lateCall = new TaskCompletionSource();
        var subscribes = new CallInterceptor(nameof(ITopicGrain.SubscribeAsync), before: call =>
            call == 1 ? Task.CompletedTask : lateCall.Task
        );
        var goodbyes = new CallInterceptor(nameof(ITopicGrain.UnsubscribeAsync), before: _ => Task.CompletedTask);
        await using var hub = await Hub.StartAsync(
            services =>
            {
                subscribes.AddTo(services);
                goodbyes.AddTo(services);
            },
            []
        );
        using (await hub.SubscribeAsync("t"))
        {
            hub.Services.GetRequiredService<TopicStreamProvider>().ExpireLeases();
            await Wait.UntilAsync(() => subscribes.Begun == 2, "the renewal is under way");
        }

        await Wait.UntilAsync(() => goodbyes.Answered == 1, "the gateway has said goodbye");
        lateCall.SetResult();
        await Wait.UntilAsync(() => goodbyes.Answered == 2, "it has said so again");
    }
}
