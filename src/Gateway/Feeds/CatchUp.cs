using Topics.Gateway.Cluster;
using Topics.Grains.Events;
using Topics.Hosting.Clustering;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Feeds;

/// <summary>Fetches pages for cursors that are behind their feed. One fetch at a time for a feed, so that a crowd shares them.</summary>
internal sealed class CatchUp(TopicCalls calls, MemoryBudget budget) : IDisposable
{
    private const int FetchesAtOnce = 32, ShortPage = 32;

    private readonly Dictionary<Feed, Task> _fetching = [];
    private readonly SemaphoreSlim _turns = new(FetchesAtOnce);

    /// <summary>Afterwards the cursor should look at its feed again. It may have waited for another's page instead.</summary>
    public Task FetchAsync(Cursor cursor)
    {
        lock (_fetching)
        {
            return _fetching.TryGetValue(cursor.Feed, out var running) ? running : _fetching[cursor.Feed] = Task.Run(() => ReadAsync(cursor));
        }
    }

    public void Dispose() => _turns.Dispose();

    private async Task ReadAsync(Cursor cursor)
    {
        var feed = cursor.Feed;
        var turn = await _turns.WaitAsync(2 * ClusterWatch.Patience);
        try
        {
            var (after, version, count) = (cursor.Position, feed.Version, budget.IsHalfSpent ? ShortPage : Page.MaxEvents);
            var page = turn
                ? await calls.ReadAsync(feed.Topic, grain => grain.ReadAsync(after, live: true, count))
                : throw Refusal.Full("Too many streams are catching up at once. Try again shortly.");
            feed.AddReplayed(page.Events);
            cursor.Apply(page, version);
        }
        finally
        {
            lock (_fetching)
            {
                _fetching.Remove(feed);
            }

            if (turn)
            {
                _turns.Release();
            }
        }
    }
}
