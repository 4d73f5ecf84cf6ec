using Topics.Gateway.Cluster;
using Topics.Gateway.Refusals;
using Topics.Grains.Events;
using Topics.Hosting.Clustering;

namespace Topics.Gateway.Feeds;

/// <summary>Reads pages from topic grains into feeds, a bounded number at once. Thread-safe.</summary>
internal sealed class CatchUp(TopicCalls calls, MemoryBudget budget) : IDisposable
{
    private const int ReadsAtOnce = 32;
    private const int ShortPage = 32;

    private static readonly TimeSpan LongestWaitForTurn = 2 * ClusterWatch.Patience;

    private readonly Lock _lock = new();
    private readonly Dictionary<Feed, Task<Fetched>> _fetching = [];
    private readonly SemaphoreSlim _turns = new(ReadsAtOnce);

    /// <summary>
    /// One fetch runs at a time for a feed, so that a crowd shares it. Afterwards the cursor should look at its feed
    /// again: it may have waited for another's page instead.
    /// </summary>
    /// <param name="cursor">A cursor that is behind.</param>
    /// <param name="count">How many events to read, if the reader needs no more than that.</param>
    public async Task FetchAsync(Cursor cursor, int? count = null)
    {
        var feed = cursor.Feed;
        var after = cursor.Position;
        Task<Fetched>? fetch;
        lock (_lock)
        {
            if (!_fetching.TryGetValue(feed, out fetch))
            {
                fetch = Task.Run(() => FetchAsync(feed, after, count));
                _fetching[feed] = fetch;
            }
        }

        var fetched = await fetch;
        cursor.Apply(fetched.Page, fetched.Version);
    }

    public void Dispose() => _turns.Dispose();

    private async Task<Fetched> FetchAsync(Feed feed, Position after, int? count)
    {
        try
        {
            var version = feed.Version;
            var usualCount = budget.IsHalfSpent ? ShortPage : Page.MaxEvents;
            var page = await ReadAsync(feed, after, count ?? usualCount);
            feed.AddReplayed(page);
            return new Fetched(page, version);
        }
        finally
        {
            lock (_lock)
            {
                _fetching.Remove(feed);
            }
        }
    }

    private async Task<Page> ReadAsync(Feed feed, Position after, int count)
    {
        var hasTurn = await _turns.WaitAsync(LongestWaitForTurn);
        if (!hasTurn)
        {
            throw GatewayRefusal.Busy("Too many readers are catching up at once. Try again shortly.");
        }

        try
        {
            return await calls.ReadAsync(feed.Topic, grain => grain.ReadAsync(after, live: feed.IsSubscribed, count));
        }
        finally
        {
            _turns.Release();
        }
    }

    /// <summary>A page, and the version that its feed had before it was read.</summary>
    private sealed record Fetched(Page Page, int Version);
}
