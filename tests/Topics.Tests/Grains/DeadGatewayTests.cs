using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;
using Orleans.Storage;
using Orleans.TestingHost;
using Topics.Grains.Cluster;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Telemetry;
using Topics.Grains.Topic;
using Topics.Grains.TotalSize;
using Topics.Silo.Sqlite;

namespace Topics.Tests.Grains;

/// <summary>
/// A silo with its sweeper and a real store. Topics go by the test's clock, and Orleans by the real one.
/// </summary>
public sealed class DeadGatewayTests : IAsyncLifetime
{
    private static readonly TimeSpan MaxAge = TimeSpan.FromHours(1);

    // The sweeper comes to a topic without events shortly after its MaxAge.
    private static readonly TimeSpan UntilSwept = MaxAge + TimeSpan.FromMinutes(1);

    private readonly TempFolder _folder = new();
    private readonly FakeTimeProvider _clock = new(DateTimeOffset.UtcNow);
    private readonly DeadGateway _gateway = new();
    private SqliteEventLog _store = null!;
    private InProcessTestCluster _cluster = null!;

    private ITopicGrain Topic => _cluster.Client.Topic("t");

    public async ValueTask InitializeAsync()
    {
        _store = TestStores.OpenSqlite(_folder.Path);
        var builder = new InProcessTestClusterBuilder(initialSilosCount: 1);
        builder.Options.ConfigureFileLogging = false;
        builder.ConfigureHost(host => host.Logging.ClearProviders());
        builder.ConfigureSilo((_, silo) => AddTopics(silo.AddMemoryGrainStorageAsDefault().Services));
        _cluster = builder.Build();
        await _cluster.DeployAsync();

        var observer = _cluster.Client.CreateObjectReference<ITopicObserver>(_gateway);
        await Topic.SubscribeAsync(Guid.NewGuid(), observer, after: null);
        await Wait.UntilAsync(IsSubscriptionStoredAsync, "the subscription is stored");
    }

    [Fact]
    public async Task A_topic_that_has_moved_gives_up_on_a_stored_gateway_that_never_answers()
    {
        await _cluster.DeactivateAsync(Topic);
        _clock.Advance(UntilSwept);
        await Wait.UntilAsync(() => _gateway.Pushes > 0, "the sweeper has woken the topic, and it tries the gateway");

        // If the topic left memory now, each later activation would start to wait for the gateway all over again.
        Assert.True(await SurvivesCollectionAsync(), "The topic stays in memory while it tries the gateway.");

        var started = _clock.GetTimestamp();
        await AdvanceUntilDroppedAsync(step: TimeSpan.FromSeconds(1));
        Assert.InRange(_clock.GetElapsedTime(started), TimeSpan.FromMinutes(2), TopicGrains.Lease);
        await ExpectTopicToLeaveAsync();
    }

    [Fact]
    public async Task A_quiet_topic_drops_a_gateway_that_has_not_renewed_its_lease()
    {
        Assert.True(await SurvivesCollectionAsync(), "The topic stays in memory while it is subscribed.");
        await AdvanceUntilDroppedAsync(step: UntilSwept);
        Assert.Equal(0, _gateway.Pushes);
        await ExpectTopicToLeaveAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await _cluster.DisposeAsync();
        _store.Dispose();
        _folder.Dispose();
    }

    private void AddTopics(IServiceCollection services)
    {
        services.AddSingleton(new EventStore(TimeProvider.System).Open(_store));
        services.AddSingleton(new RetentionPolicy(new Retention(1000, 1 << 20, MaxAge), [], null));
        services.AddSingleton<TotalSizeGuard>();
        services.AddSingleton<LocalGateway>();
        services.AddSingleton<LocalTopics>();
        services.AddSingleton<GrainTelemetry>();
        services.AddSingleton<SiloChanges>();
        services.AddSingleton(provider => ActivatorUtilities.CreateInstance<TopicServices>(provider, _clock));
        services.AddHostedService<Sweeper>();
    }

    private Task AdvanceUntilDroppedAsync(TimeSpan step) =>
        AdvanceUntilAsync(step, async () => !await IsSubscriptionStoredAsync(), "the subscription is dropped");

    private Task AdvanceUntilAsync(TimeSpan step, Func<Task<bool>> condition, string what) =>
        Wait.UntilAsync(
            () =>
            {
                _clock.Advance(step);
                return condition();
            },
            what
        );

    private async Task ExpectTopicToLeaveAsync()
    {
        await Wait.UntilAsync(async () => !await SurvivesCollectionAsync(), "the topic has left memory");
        await AdvanceUntilAsync(
            UntilSwept,
            async () => !(await _store.LoadAsync("t")).Exists,
            "the topic has left the store"
        );
    }

    private async Task<bool> IsSubscriptionStoredAsync()
    {
        var storage = _cluster.Silos[0].ServiceProvider.GetRequiredService<IGrainStorage>();
        var state = new GrainState<SubscriptionState>(new SubscriptionState());
        await storage.ReadStateAsync("subscribers", Topic.GetGrainId(), state);
        return state.State!.Observers.Count > 0;
    }

    /// <summary>Has Orleans collect all idle grains now, as it would by itself within a minute.</summary>
    private async Task<bool> SurvivesCollectionAsync()
    {
        var management = _cluster.Client.GetGrain<IManagementGrain>(0);
        await management.ForceActivationCollection(ageLimit: TimeSpan.Zero);
        var topics = await management.GetActiveGrains(GrainType.Create(TopicGrains.Type));
        return topics.Count > 0;
    }

    /// <summary>Fails each call at once, where a real one would first make the topic wait out a timeout.</summary>
    private sealed class DeadGateway : ITopicObserver
    {
        private int _pushes;

        public int Pushes => Volatile.Read(ref _pushes);

        public Task<Position?> PushAsync(Guid subscription, Page page)
        {
            Interlocked.Increment(ref _pushes);
            throw new TimeoutException();
        }

        public Task<int> CountStreamsAsync(Guid subscription) => throw new TimeoutException();

        public Task<bool> RenewSoonAsync(Guid subscription) => throw new TimeoutException();
    }
}
