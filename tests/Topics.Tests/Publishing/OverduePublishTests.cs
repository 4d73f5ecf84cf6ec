using Microsoft.Extensions.DependencyInjection;
using Topics.Gateway.Cluster;
using Topics.Gateway.Publishing;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Refusals;

namespace Topics.Tests.Publishing;

public sealed class OverduePublishTests
{
    [Fact]
    public async Task Overdue_publishes_fail_with_the_batch_before_them_and_a_recent_one_is_still_sent()
    {
        var clock = new SkippingClock();
        var firstCall = new TaskCompletionSource();
        var appends = new CallInterceptor(nameof(ITopicGrain.AppendAsync), before: call =>
            call == 1 ? firstCall.Task : Task.CompletedTask
        );
        await using var hub = await Hub.StartAsync(
            services => appends.AddTo(services.AddSingleton<TimeProvider>(clock)),
            []
        );
        var first = hub.SendAsync("POST", "/publish/t", "first");
        await Wait.UntilAsync(() => appends.Begun == 1, "the first batch is on its way");

        // Each of these fills a batch, so each would wait out a timeout of its own if it were sent.
        var overdue = Enumerable.Range(0, 3).Select(_ => Enqueue(hub, new byte[1 << 20])).ToList();
        clock.Skip(TopicCalls.WritePatience);
        var recent = Enqueue(hub, "recent"u8.ToArray());
        firstCall.SetException(new TimeoutException());

        (await first).Refused(503, "unavailable");
        foreach (var publish in overdue)
        {
            var refusal = await Assert.ThrowsAsync<Refusal>(() => publish);
            Assert.Equal("unavailable", refusal.Code);
        }

        await recent;
        Assert.Equal(["recent"], await hub.StoredAsync("t"));
        Assert.Equal(2, appends.Begun);
    }

    // Not over HTTP, where nothing shows when a publish has joined the queue.
    private static Task<Outcome[]> Enqueue(Hub hub, byte[] data)
    {
        Assert.True(TopicName.TryParse("t", out var topic, out _));
        var outboxes = hub.Services.GetRequiredService<Outboxes>();
        return outboxes.PublishAsync(topic, [new Draft(data)]).WaitAsync(Wait.Patience);
    }

    /// <summary>Makes elapsed time jump, while timers go on running in real time.</summary>
    private sealed class SkippingClock : TimeProvider
    {
        private long _skipped;

        public override long GetTimestamp() => base.GetTimestamp() + Volatile.Read(ref _skipped);

        public void Skip(TimeSpan span) =>
            Interlocked.Add(ref _skipped, (long)(span.TotalSeconds * TimestampFrequency));
    }
}
