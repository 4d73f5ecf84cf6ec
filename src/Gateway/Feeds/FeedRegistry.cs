using System.Collections.Concurrent;
using Orleans.Streams;
using Topics.Gateway.Cluster;
using Topics.Gateway.Framing;
using Topics.Grains.Events;
using Topics.Grains.Streaming;
using Topics.Hosting.Clustering;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Feeds;

/// <summary>
/// Opens a topic's feed for its first reader, subscribes it for the first that waits for events, and closes it some
/// seconds after its last has left. Thread-safe.
/// </summary>
internal sealed class FeedRegistry(
    [FromKeyedServices(TopicStreamProvider.ProviderName)] IStreamProvider provider,
    TopicCalls calls,
    MemoryBudget budget,
    TimeProvider time
) : BackgroundService
{
    // How many of the unused feeds may unsubscribe in one period.
    private const double ShareOfGoodbyes = 0.2;
    private const int GoodbyesAlwaysAllowed = 500;

    private const int ClosedAtOnce = 128;

    // A feed is unused once it has been found empty this often with no reader in between.
    private const int LooksUntilUnused = 2;

    // Also how long an empty feed lingers at least, which spares the cluster a client that reconnects or polls.
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestGoodbye = TimeSpan.FromMilliseconds(500);

    private readonly ConcurrentDictionary<string, Entry> _feeds = new();
    private readonly ConcurrentDictionary<Entry, bool> _untidy = new();

    // Keeps a reader from joining a feed that is being removed.
    private readonly Lock _lock = new();

    public IEnumerable<Feed> All => _feeds.Select(entry => entry.Value.Feed);

    /// <summary>Opens the source's feed if need be. The cursor must be removed from it again.</summary>
    public Cursor Join(Source source, IReader reader)
    {
        lock (_lock)
        {
            var entry = _feeds.GetValueOrDefault(source.Key);
            if (entry is { HasFailed: true })
            {
                _ = Task.Run(entry.CloseAsync);
                entry = null;
            }

            entry ??= Open(source);
            entry.EmptyLooks = 0;
            return entry.Feed.Add(reader);
        }
    }

    /// <summary>Once the task completes, the cursor's feed gets all that is published.</summary>
    /// <returns>The topic's tip as it was during this call, if subscribing has shown that. Else null.</returns>
    public Task<Page?> SubscribeAsync(Cursor cursor)
    {
        lock (_lock)
        {
            if (!_feeds.TryGetValue(cursor.Feed.Source.Key, out var entry) || entry.Feed != cursor.Feed)
            {
                // The feed has failed and been replaced since the reader joined it.
                return Task.FromException<Page?>(Refusal.Unavailable(ClusterWatch.Unreachable));
            }

            return entry.SubscribeAsync(provider, calls);
        }
    }

    /// <inheritdoc cref="TopicStreamProvider.ParkAgainAsync"/>
    public Task<Page?> ParkAgainAsync(Feed feed)
    {
        var entry = _feeds.GetValueOrDefault(feed.Source.Key);
        return entry?.Feed == feed ? entry.ParkAgainAsync() : Task.FromResult<Page?>(null);
    }

    /// <summary>One period's work. The task completes once the feeds that it closes have unsubscribed.</summary>
    public Task TidyAsync()
    {
        List<Entry> removed = [];
        foreach (var entry in ChooseForClosing(TidyAndFindUnused()))
        {
            if (TryRemove(entry))
            {
                removed.Add(entry);
            }
        }

        return CloseAllAsync(removed);
    }

    /// <summary>
    /// Unsubscribes for as long as a shutdown can spare. Topics that are not told find out minutes later.
    /// </summary>
    public override async Task StopAsync(CancellationToken cancellationToken)
    {
        await base.StopAsync(cancellationToken);
        var closing = CloseAllAsync(_feeds.Values).WaitAsync(LongestGoodbye, time, cancellationToken);
        await closing.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(Period, time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            // Not awaited: with the cluster away each goodbye waits out a timeout.
            _ = TidyAsync();
        }
    }

    // A goodbye costs a write to the store, and a crowd that has left is often on its way back. So its goodbyes are
    // spread out. That leaves the processor to those who arrive, and many who return find their feeds still open.
    private static List<Entry> ChooseForClosing(List<Entry> unused)
    {
        var needNoGoodbye = unused.FindAll(entry => !entry.Feed.IsSubscribed);
        var needGoodbye = unused.FindAll(entry => entry.Feed.IsSubscribed);
        var mostGoodbyes = Math.Max(GoodbyesAlwaysAllowed, (int)(ShareOfGoodbyes * needGoodbye.Count));
        var longestUnused = needGoodbye.OrderByDescending(entry => entry.EmptyLooks).Take(mostGoodbyes);
        return [.. needNoGoodbye, .. longestUnused];
    }

    private static Task CloseAllAsync(IEnumerable<Entry> entries)
    {
        var options = new ParallelOptions { MaxDegreeOfParallelism = ClosedAtOnce };
        return Parallel.ForEachAsync(entries, options, async (entry, _) => await entry.CloseAsync());
    }

    private Entry Open(Source source)
    {
        var entry = new Entry();
        entry.Feed = new Feed(source, budget, time, needsTidying: () => _untidy.TryAdd(entry, true));
        _feeds[source.Key] = entry;
        return entry;
    }

    // An empty feed reports itself as untidy again, so it is looked at in each period until it is closed.
    private List<Entry> TidyAndFindUnused()
    {
        List<Entry> unused = [];
        foreach (var entry in _untidy.Keys)
        {
            _untidy.TryRemove(entry, out _);
            entry.Feed.Tidy();
            lock (_lock)
            {
                entry.EmptyLooks = entry.Feed.IsEmpty ? entry.EmptyLooks + 1 : 0;
                if (entry.IsUnused)
                {
                    unused.Add(entry);
                }
            }
        }

        return unused;
    }

    private bool TryRemove(Entry entry)
    {
        lock (_lock)
        {
            if (!entry.IsUnused)
            {
                return false;
            }

            _untidy.TryRemove(entry, out _);
            return _feeds.TryRemove(KeyValuePair.Create(entry.Feed.Source.Key, entry));
        }
    }

    private sealed class Entry
    {
        // It may succeed after the wait for it was given up, and must still be undone.
        private Task<StreamSubscriptionHandle<Page>>? _lastAttempt;
        private Task<StreamSubscriptionHandle<Page>>? _subscribed;

        public Feed Feed { get; set; } = null!;

        /// <summary>How often it has been found empty since a reader last joined.</summary>
        public int EmptyLooks { get; set; }

        public bool IsUnused => EmptyLooks >= LooksUntilUnused;

        public bool HasFailed => Feed.Failed || _subscribed is { IsFaulted: true };

        public async Task<Page?> SubscribeAsync(IStreamProvider provider, TopicCalls calls)
        {
            Task<StreamSubscriptionHandle<Page>> Attempt(IGrainFactory _)
            {
                _lastAttempt = provider.GetStream<Page>(Feed.Source.Key).SubscribeAsync(Feed);
                return _lastAttempt;
            }

            // For a reader that comes later, the tip may be from before its request.
            var isFirst = _subscribed is null;
            _subscribed ??= Task.Run(() => calls.RetryAsync(Attempt, ClusterWatch.Patience));
            var subscription = (TopicSubscription)await _subscribed;
            return isFirst ? subscription.ParkedAt : null;
        }

        public async Task<Page?> ParkAgainAsync()
        {
            if (_subscribed is not { IsCompletedSuccessfully: true } subscribed)
            {
                return null;
            }

            var subscription = (TopicSubscription)await subscribed;
            return await subscription.ParkAgainAsync();
        }

        public async Task CloseAsync()
        {
            Feed.Close();
            await (_subscribed ?? Task.CompletedTask).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (_lastAttempt is null)
            {
                return;
            }

            await ((Task)_lastAttempt).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (_lastAttempt.IsCompletedSuccessfully)
            {
                var subscription = await _lastAttempt;
                await subscription.UnsubscribeAsync();
            }
        }
    }
}
