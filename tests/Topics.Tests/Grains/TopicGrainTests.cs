using Orleans.Streams;
using Orleans.TestingHost;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Streaming;
using Topics.Silo.Sqlite;
using static Topics.Tests.Grains.TopicCluster;

namespace Topics.Tests.Grains;

public sealed class TopicGrainTests : IAsyncLifetime
{
    private readonly TempFolder _folder = new();
    private SqliteEventLog _store = null!;
    private FaultyLog _log = null!;
    private InProcessTestCluster _cluster = null!;
    private TopicStreamProvider _streams = null!;

    private ITopicGrain Topic => _cluster.Client.Topic("t");

    private IAsyncStream<Page> Stream => _streams.GetStream<Page>("t");

    public async ValueTask InitializeAsync()
    {
        _store = TestStores.OpenSqlite(_folder.Path);
        _log = new(_store, dice: () => 99);
        _cluster = await StartAsync(_log, silos: 2);
        _streams = StreamsWithoutParking(_cluster.Client);
    }

    [Fact]
    public async Task Nothing_is_acknowledged_or_pushed_before_it_is_stored_and_waiting_appends_share_a_write()
    {
        var pages = new PageCollector();
        await Stream.SubscribeAsync(pages);
        var (release, before) = (new TaskCompletionSource(), _log.Commits);
        _log.Hold = release.Task;
        var appends = Enumerable.Range(1, 20).Select(sender => Topic.AppendAsync(Batch(sender, 1, "x"))).ToList();

        // A read that is answered has overtaken the appends, which all went the same way before it.
        Assert.Equal(0, (await Topic.LocateAsync(new(StartKind.Now))).After.Sequence);
        Assert.DoesNotContain(appends, append => append.IsCompleted);
        Assert.Empty(pages.Data);

        release.SetResult();
        Assert.Equal(
            Enumerable.Range(1, 20),
            (await Task.WhenAll(appends)).Select(outcomes => (int)outcomes[0].Position.Sequence).Order()
        );
        Assert.InRange(_log.Commits - before, 1, 5);
        await pages.ExpectAsync([.. Enumerable.Repeat("x", 20)]);
    }

    [Fact]
    public async Task A_retried_batch_gets_its_first_answer_and_a_late_copy_stores_nothing()
    {
        await Topic.AppendAsync(new(1, 1, [new([1], Key: "old")]));
        Batch batch = new(
            1,
            2,
            [new([1], Key: "old"), new([2]), new([3], Key: "new"), new([3], Key: "new"), new([4], Key: "old"), new([5])]
        );
        var first = await Topic.AppendAsync(batch);
        Assert.Equal(
            [Verdict.Duplicate, Verdict.Stored, Verdict.Stored, Verdict.Duplicate, Verdict.KeyReused, Verdict.Stored],
            first.Select(outcome => outcome.Verdict)
        );

        await Topic.AppendAsync(Batch(2, 1, "another sender"));
        await _cluster.DeactivateAsync(Topic);
        Assert.Equal(first, await Topic.AppendAsync(batch));
        Assert.Equal(Verdict.Superseded, (await Topic.AppendAsync(Batch(1, 1, "late")))[0].Verdict);
        Assert.Equal(5, (await Topic.InspectAsync()).Events);
    }

    [Fact]
    public async Task A_stream_rewinds_to_a_token_and_resumes_where_it_was()
    {
        var stored = await Topic.AppendAsync(Batch(1, 1, "a", "b", "c"));
        PageCollector first = new(),
            second = new();
        var handle = await Stream.SubscribeAsync(first, new PositionToken(stored[0].Position));
        await first.ExpectAsync("b", "c");

        handle = await handle.ResumeAsync(second);
        await Topic.AppendAsync(Batch(1, 2, "d"));
        await second.ExpectAsync("d");
        Assert.Equal(["b", "c"], first.Data);
        Assert.Equal([handle], await Stream.GetAllSubscriptionHandles());

        await handle.UnsubscribeAsync();
        Assert.Empty(await Stream.GetAllSubscriptionHandles());
    }

    [Fact]
    public async Task A_new_activation_pushes_without_waiting_for_a_renewal()
    {
        var pages = new PageCollector();
        await Stream.SubscribeAsync(pages);
        await Topic.AppendAsync(Batch(1, 1, "before"));
        await _cluster.DeactivateAsync(Topic);
        await Topic.AppendAsync(Batch(1, 2, "after"));
        await pages.ExpectAsync("before", "after");
    }

    [Fact]
    public async Task Undelivered_events_outlive_a_foreign_commit_that_leaves_the_tip_alone()
    {
        var deaf = new DeafObserver();
        var observer = _cluster.Client.CreateObjectReference<ITopicObserver>(deaf);
        var start = await Topic.SubscribeAsync(Guid.NewGuid(), observer, after: null);
        await Topic.ConfigureAsync(new RetentionOverrides(MaxEvents: 1, null, null));
        await Topic.AppendAsync(Batch(1, 1, "never stored", "kept"));

        // As when a parked gateway leaves.
        var head = await _store.LoadAsync("t");
        await _store.CommitAsync(new Commit("t", head, head with { Version = TopicHead.NewVersion() }, [], []));
        await Topic.InspectAsync();

        var page = await Topic.ReadAsync(start, live: true, count: 10);
        Assert.Equal(2, page.Events.Length);
        GC.KeepAlive(deaf);
    }

    [Fact]
    public async Task A_gateway_that_never_answers_delays_no_other()
    {
        var (deaf, pages) = (new DeafObserver(), new PageCollector());
        await Topic.SubscribeAsync(Guid.NewGuid(), _cluster.Client.CreateObjectReference<ITopicObserver>(deaf), null);
        await Stream.SubscribeAsync(pages);
        for (var number = 0; number < 20; number++)
        {
            await Topic.AppendAsync(Batch(1, number + 1, $"{number}"));
        }

        await pages.ExpectAsync(HubClient.Numbers(0, 20));
        await Wait.UntilAsync(() => deaf.Pushes > 0, "the other gateway has its page");
        Assert.Equal(1, deaf.Pushes);
    }

    public async ValueTask DisposeAsync()
    {
        await _cluster.DisposeAsync();
        _store.Dispose();
        _folder.Dispose();
    }

    private sealed class DeafObserver : ITopicObserver
    {
        public int Pushes { get; private set; }

        public Task<Position?> PushAsync(Guid subscription, Page page)
        {
            Pushes++;
            return new TaskCompletionSource<Position?>().Task;
        }

        public Task<int> CountStreamsAsync(Guid subscription) => Task.FromResult(0);

        public Task<bool> RenewSoonAsync(Guid subscription) => Task.FromResult(true);
    }
}
