using System.Collections.Concurrent;
using Orleans.Streams;
using Topics.Gateway.Cluster;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Grains.Streaming;
using Topics.Hosting.Clustering;

namespace Topics.Gateway.Feeds;

/// <summary>Opens a topic's feed for its first reader, and closes it shortly after its last has left.</summary>
internal sealed class FeedRegistry(
    [FromKeyedServices(TopicStreamProvider.ProviderName)] IStreamProvider streams,
    TopicCalls calls,
    MemoryBudget budget,
    TimeProvider time
) : BackgroundService
{
    private const int ClosedAtOnce = 128;

    // Also how long an empty feed lingers at least, which spares the cluster a client that reconnects or polls.
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    private readonly ConcurrentDictionary<TopicName, Entry> _feeds = new();
    private readonly ConcurrentDictionary<Entry, bool> _untidy = new();
    private readonly Lock _lock = new();

    /// <summary>The cursor must be left again, even if the task fails. Once that completes, the feed gets all that is published.</summary>
    public (Cursor Cursor, Task Subscribed) Join(TopicName topic, IFeedReader reader)
    {
        lock (_lock)
        {
            if (!_feeds.TryGetValue(topic, out var entry) || entry.Feed.Failed || entry.Subscription.IsFaulted)
            {
                if (entry is not null)
                {
                    _ = Task.Run(entry.CloseAsync);
                }

                _feeds[topic] = entry = new(
                    untidy => new(topic, budget, time, untidy),
                    streams.GetStream<Page>(topic.Value),
                    calls,
                    _untidy
                );
            }

            entry.WasEmpty = false;
            return (entry.Feed.Add(reader), entry.Subscription);
        }
    }

    /// <summary>Unsubscribes for as long as a shutdown can spare. Topics that are not told find out by themselves, minutes later.</summary>
    public override async Task StopAsync(CancellationToken cancellationToken)
    {
        await base.StopAsync(cancellationToken);
        await CloseAllAsync(_feeds.Values)
            .WaitAsync(Period / 2, time, cancellationToken)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(Period, time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            List<Entry> unused = [];
            foreach (var entry in _untidy.Keys)
            {
                _untidy.TryRemove(entry, out _);
                entry.Feed.Tidy();
                if (entry.Feed.IsEmpty && TryRemove(entry))
                {
                    unused.Add(entry);
                }
            }

            // Not awaited: with the cluster away each goodbye waits out a timeout.
            _ = CloseAllAsync(unused);
        }
    }

    private static Task CloseAllAsync(IEnumerable<Entry> entries) =>
        Parallel.ForEachAsync(
            entries,
            new ParallelOptions { MaxDegreeOfParallelism = ClosedAtOnce },
            async (entry, _) => await entry.CloseAsync()
        );

    private bool TryRemove(Entry entry)
    {
        lock (_lock)
        {
            var remove = entry.WasEmpty && entry.Feed.IsEmpty && _feeds.TryRemove(new(entry.Feed.Topic, entry));
            entry.WasEmpty = true;
            return remove;
        }
    }

    private sealed class Entry
    {
        // It may succeed after the wait for it was given up, and must still be undone.
        private Task<StreamSubscriptionHandle<Page>>? _lastAttempt;

        public Entry(
            Func<Action, Feed> createFeed,
            IAsyncStream<Page> stream,
            TopicCalls calls,
            ConcurrentDictionary<Entry, bool> untidy
        )
        {
            Feed = createFeed(() => untidy.TryAdd(this, true));
            Subscription = Task.Run(() =>
                calls.RetryAsync(_ => _lastAttempt = stream.SubscribeAsync(Feed), ClusterWatch.Patience)
            );
        }

        public Feed Feed { get; }

        public Task Subscription { get; }

        public bool WasEmpty { get; set; }

        public async Task CloseAsync()
        {
            Feed.Close();
            await Subscription.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await (_lastAttempt ?? Subscription).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (_lastAttempt is { IsCompletedSuccessfully: true } subscribed)
            {
                await (await subscribed).UnsubscribeAsync();
            }
        }
    }
}
