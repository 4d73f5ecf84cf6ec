using Topics.Gateway.Cluster;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Clustering;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Feeds;

/// <summary>Reads pages from topic grains, a bounded number at once.</summary>
internal sealed class CatchUp(TopicCalls calls, MemoryBudget budget) : IDisposable
{
    private const int ReadsAtOnce = 32,
        ShortPage = 32;

    private readonly Dictionary<Feed, Task<(Page Page, int Version)>> _fetching = [];
    private readonly SemaphoreSlim _turns = new(ReadsAtOnce);

    /// <summary>
    /// One fetch at a time for a feed, so that a crowd shares it. Afterwards the cursor should look at its feed again:
    /// it may have waited for another's page instead.
    /// </summary>
    public async Task FetchAsync(Cursor cursor)
    {
        var (feed, after) = (cursor.Feed, cursor.Position);
        Task<(Page Page, int Version)>? fetch;
        lock (_fetching)
        {
            if (!_fetching.TryGetValue(feed, out fetch))
            {
                _fetching[feed] = fetch = Task.Run(() => FetchAsync(feed, after));
            }
        }

        var (page, version) = await fetch;
        cursor.Apply(page, version);
    }

    public async Task<Page> ReadAsync(TopicName topic, Position after, bool live, int count)
    {
        if (!await _turns.WaitAsync(2 * ClusterWatch.Patience))
        {
            throw Refusal.Full("Too many readers are catching up at once. Try again shortly.");
        }

        try
        {
            return await calls.ReadAsync(topic, grain => grain.ReadAsync(after, live, count));
        }
        finally
        {
            _turns.Release();
        }
    }

    public void Dispose() => _turns.Dispose();

    private async Task<(Page Page, int Version)> FetchAsync(Feed feed, Position after)
    {
        try
        {
            var version = feed.Version;
            var page = await ReadAsync(feed.Topic, after, live: true, budget.IsHalfSpent ? ShortPage : Page.MaxEvents);
            feed.AddReplayed(page.Events);
            return (page, version);
        }
        finally
        {
            lock (_fetching)
            {
                _fetching.Remove(feed);
            }
        }
    }
}
