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
    [FromKeyedServices(TopicStreamProvider.ProviderName)] IStreamProvider streams, TopicCalls calls, MemoryBudget budget, TimeProvider time) : BackgroundService
{
    private const int ClosedAtOnce = 128;

    // Also how long an empty feed lingers at least, which spares the cluster a client that reconnects or polls.
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    private readonly ConcurrentDictionary<TopicName, Entry> _feeds = new();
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

                var feed = new Feed(topic, budget);
                var stream = streams.GetStream<Page>(topic.Value);
                _feeds[topic] = entry = new(feed, Task.Run(() => calls.RetryAsync(_ => stream.SubscribeAsync(feed), ClusterWatch.Patience)));
            }

            entry.WasEmpty = false;
            return (entry.Feed.Add(reader), entry.Subscription);
        }
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(Period, time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            List<Entry> unused = [];
            foreach (var (_, entry) in _feeds)
            {
                if (entry.Feed.HoldsFrames)
                {
                    entry.Feed.Trim(replayedToo: true);
                }

                if (entry.Feed.IsEmpty && TryRemove(entry))
                {
                    unused.Add(entry);
                }
            }

            // Not awaited: with the cluster away each goodbye waits out a timeout.
            _ = Parallel.ForEachAsync(unused, new ParallelOptions { MaxDegreeOfParallelism = ClosedAtOnce }, async (entry, _) => await entry.CloseAsync());
        }
    }

    private bool TryRemove(Entry entry)
    {
        lock (_lock)
        {
            var remove = entry.WasEmpty && entry.Feed.IsEmpty && _feeds.TryRemove(new(entry.Feed.Topic, entry));
            entry.WasEmpty = true;
            return remove;
        }
    }

    private sealed class Entry(Feed feed, Task<StreamSubscriptionHandle<Page>> subscription)
    {
        public Feed Feed => feed;

        public Task<StreamSubscriptionHandle<Page>> Subscription => subscription;

        public bool WasEmpty { get; set; }

        public async Task CloseAsync()
        {
            await ((Task)subscription).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (subscription.IsCompletedSuccessfully)
            {
                await (await subscription).UnsubscribeAsync();
            }

            feed.Close();
        }
    }
}
