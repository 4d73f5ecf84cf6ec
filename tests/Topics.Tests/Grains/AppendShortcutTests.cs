using Microsoft.Extensions.DependencyInjection;
using Orleans.Streams;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Topic;

namespace Topics.Tests.Grains;

public sealed class AppendShortcutTests
{
    [Fact]
    public async Task Orleans_sees_one_append_in_each_period_so_that_it_keeps_a_busy_grain()
    {
        var clock = new StoppedClock();
        var appends = new CallInterceptor(nameof(ITopicGrain.AppendAsync), before: _ => Task.CompletedTask);
        await using var hub = await Hub.StartAsync(
            services => appends.AddTo(services.AddSingleton<TimeProvider>(clock)),
            []
        );

        await hub.PublishAsync("t", "a");
        var afterFirst = appends.Begun;
        await hub.PublishAsync("t", "b");
        Assert.Equal(afterFirst, appends.Begun);

        clock.Advance(AppendShortcut.OpenFor);
        await hub.PublishAsync("t", "c");
        var afterThird = appends.Begun;
        Assert.NotEqual(afterFirst, afterThird);

        await hub.PublishAsync("t", "d");
        Assert.Equal(afterThird, appends.Begun);
        Assert.Equal(["a", "b", "c", "d"], await hub.StoredAsync("t"));
    }

    [Fact]
    public async Task An_append_that_gets_no_answer_is_sent_again()
    {
        await using var hub = await Hub.StartAsync();
        var silent = new SilentOnce();
        hub.Services.GetRequiredService<LocalTopics>().Add("t", silent);

        await hub.PublishAsync("t", "event");

        Assert.True(silent.WasCalled);
        Assert.Equal(["event"], await hub.StoredAsync("t"));
    }

    [Fact]
    public async Task A_node_that_is_stopping_takes_no_shortcut()
    {
        var appends = new CallInterceptor(nameof(ITopicGrain.AppendAsync), before: _ => Task.CompletedTask);
        await using var hub = await Hub.StartAsync(appends.AddTo, []);
        await hub.PublishAsync("t", "a");
        var afterFirst = appends.Begun;

        hub.Drain();
        await hub.PublishAsync("t", "b");

        Assert.NotEqual(afterFirst, appends.Begun);
    }

    [Fact]
    public async Task A_grain_that_is_deactivated_during_an_append_still_pushes_it()
    {
        using var folder = new TempFolder();
        using var sqlite = TestStores.OpenSqlite(folder.Path);
        var log = new FaultyLog(sqlite, dice: () => int.MaxValue);
        await using var cluster = await TopicCluster.StartAsync(log, time: new StoppedClock());
        var localTopics = cluster.Silos[0].ServiceProvider.GetRequiredService<LocalTopics>();
        var grain = cluster.Client.Topic("t");
        await grain.AppendAsync(TopicCluster.Batch(sender: 1, number: 1, "before"));

        // Nothing renews this subscription, so only the first activation can push to it.
        var reader = new PageCollector();
        var streams = TopicCluster.StreamsWithoutParking(cluster.Client);
        await streams.GetStream<Page>("t").SubscribeAsync(reader);

        var store = new TaskCompletionSource();
        log.Hold = store.Task;
        var commitsBefore = log.Commits;
        var batch = TopicCluster.Batch(sender: 1, number: 2, "event");
        var appending = localTopics.TryAppend("t", batch);
        Assert.NotNull(appending);
        await Wait.UntilAsync(() => log.Commits > commitsBefore, "the append waits for the store");

        var deactivating = cluster.DeactivateAsync(grain);
        await Wait.UntilAsync(() => localTopics.TryAppend("t", batch) is null, "the shortcut is closed");
        store.SetResult();

        Assert.Equal(Verdict.Stored, Assert.Single(await appending).Verdict);
        await reader.ExpectAsync("event");
        await deactivating;

        // Orleans holds an observer only weakly.
        GC.KeepAlive(streams);
    }

    /// <summary>Timers run in real time, but no time passes between timestamps unless a test says so.</summary>
    private sealed class StoppedClock : TimeProvider
    {
        private long _timestamp = System.GetTimestamp();

        public override long GetTimestamp() => Volatile.Read(ref _timestamp);

        public void Advance(TimeSpan span) =>
            Interlocked.Add(ref _timestamp, (long)(span.TotalSeconds * TimestampFrequency));
    }

    private sealed class SilentOnce : ILocalTopic
    {
        public bool WasCalled { get; private set; }

        public Task<Outcome[]>? TryAppend(Batch batch)
        {
            if (WasCalled)
            {
                return null;
            }

            WasCalled = true;
            return new TaskCompletionSource<Outcome[]>().Task;
        }
    }
}
