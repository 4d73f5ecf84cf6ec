using Topics.Gateway.Cluster;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Patterns;
using Topics.Gateway.Refusals;
using Topics.Gateway.Requests;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Clustering;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Reading;

/// <summary>Makes the cursors of a stream or a poll, and puts them where it asks to start. Thread-safe.</summary>
internal sealed class CursorOpener(
    FeedRegistry feeds,
    TopicCalls calls,
    ClusterWatch watch,
    MemoryBudget budget,
    TimeProvider time
)
{
    /// <summary>Returns a cursor for each item. Each must leave in the end.</summary>
    public List<ICursor> Join(Selection selection, ReaderStart start, IReader reader)
    {
        if (selection.PatternCount > 0)
        {
            DemandJournals();
            DemandShortId(selection, start, watch.Shards.Count);
        }

        var shards = watch.Shards.Count;
        return [.. selection.Items.Select(item => Join(item, shards, reader))];
    }

    /// <summary>
    /// A reader that subscribes does so before it locates, so that no event can fall between the two.
    /// </summary>
    public Task StartAsync(List<ICursor> cursors, Selection selection, ReaderStart start, bool subscribes)
    {
        var held = HeldFor(cursors, selection, start);
        Task StartOneAsync(ICursor cursor) =>
            cursor is PatternCursor pattern
                ? StartPatternAsync(pattern, start.Fresh, held, subscribes)
                : StartTopicAsync((Cursor)cursor, start.Fresh, held, subscribes);

        return Task.WhenAll(cursors.ConvertAll(StartOneAsync));
    }

    private static void DemandShortId(Selection selection, ReaderStart start, int shards)
    {
        var patterns = selection.PatternCount;
        var bookmarks = selection.Items.Length - patterns + (patterns * shards);
        var heldWalks = start.Held?.Count(bookmark => bookmark.Walk is not null) ?? 0;
        var walks = start.Fresh.Kind == StartKind.Now ? heldWalks : patterns;
        if (WalkIds.LongestWith(bookmarks, walks) > EventIds.LongestId)
        {
            throw GatewayRefusal.TooManyTopics(
                $"The ids of this list could pass 4 KB. A pattern takes room for each of the {shards} shards, "
                    + "and more with since or last. Use fewer or wider patterns, or open a second stream."
            );
        }
    }

    private static Cursor[] PartsOf(ICursor cursor) =>
        cursor is PatternCursor pattern ? pattern.Shards : [(Cursor)cursor];

    private static long DigestOf(TopicPattern item) => SourceOf(item, shard: 0, shards: 1).Digest;

    private static Source SourceOf(TopicPattern item, int shard, int shards) =>
        item.IsPrefix ? Source.Of(new JournalName(item.ToString(), shard, shards)) : Source.OfTopic(item.Stem);

    private static Bookmark? BookmarkOf(Cursor cursor, Dictionary<long, Bookmark> held) =>
        held.TryGetValue(cursor.Feed.Source.Digest, out var own) ? own : null;

    // By digest.
    private static Dictionary<long, Bookmark> HeldFor(List<ICursor> cursors, Selection selection, ReaderStart start)
    {
        if (start.Held is null)
        {
            return [];
        }

        var held = start.Held.DistinctBy(bookmark => bookmark.Topic).ToDictionary(bookmark => bookmark.Topic);

        // An id that cannot be read, or is for other topics, gives each a gap.
        var isForeign = !cursors.SelectMany(PartsOf).Any(part => held.ContainsKey(part.Feed.Source.Digest));
        foreach (var (item, cursor) in selection.Items.Zip(cursors))
        {
            // A pattern that is added cannot go on from the bookmark of an item that it replaces.
            var replacesHeld = selection.Covered.Any(other => item.Covers(other) && held.ContainsKey(DigestOf(other)));
            if (isForeign || replacesHeld)
            {
                foreach (var digest in PartsOf(cursor).Select(part => part.Feed.Source.Digest))
                {
                    held.TryAdd(digest, new Bookmark(digest, Position.Unknown));
                }
            }
        }

        return held;
    }

    private void DemandJournals()
    {
        // Until a probe is answered, nobody knows how many shards there are, or how old the silos.
        if (watch.Fault is { } fault)
        {
            throw Refusal.Unavailable(fault);
        }

        if (watch.HasOldSilo)
        {
            throw Refusal.Unavailable(
                "Patterns cannot be followed while a silo of version 0.1 runs. Finish the upgrade."
            );
        }
    }

    private ICursor Join(TopicPattern item, int shards, IReader reader)
    {
        Cursor JoinShard(int shard) => feeds.Join(SourceOf(item, shard, shards), reader);
        if (!item.IsPrefix)
        {
            return JoinShard(0);
        }

        return new PatternCursor([.. Enumerable.Range(0, shards).Select(JoinShard)], new Replay(budget));
    }

    private async Task StartPatternAsync(
        PatternCursor pattern,
        Start fresh,
        Dictionary<long, Bookmark> held,
        bool subscribes
    )
    {
        if (subscribes)
        {
            await pattern.SubscribeAsync(feeds);
        }

        var bookmarks = Array.ConvertAll(pattern.Shards, shard => BookmarkOf(shard, held));
        await new PatternStart(pattern, calls, time).RunAsync(fresh, bookmarks);
    }

    private async Task StartTopicAsync(Cursor topic, Start fresh, Dictionary<long, Bookmark> held, bool subscribes)
    {
        var bookmark = BookmarkOf(topic, held);
        var start = bookmark is null ? fresh : Start.Resume(bookmark.Value.Position);
        var tip = subscribes ? await SubscribeAndFindParkedTipAsync(topic) : null;

        // Asking the grain would bring a topic into memory that parking has just kept out of it.
        if (tip is not null && start.IsAt(tip.After))
        {
            topic.Start(tip, bookmark);
            return;
        }

        topic.Start(await LocateAsync(topic.Name, start), bookmark);
    }

    // Parking again also mends a subscription that the store has lost, wherever the reader starts.
    private async Task<Page?> SubscribeAndFindParkedTipAsync(Cursor topic)
    {
        // A crowd on one topic is better served by its grain than by a read of the store for each.
        var hasReopenedFeed = topic.Feed.IsSubscribed && topic.Feed.HasOneReader;
        var tip = await feeds.SubscribeAsync(topic);
        if (hasReopenedFeed)
        {
            return await feeds.ParkAgainAsync(topic.Feed);
        }

        return tip;
    }

    private Task<Page> LocateAsync(string topic, Start start) =>
        calls.RetryAsync(grains => grains.Topic(topic).LocateAsync(start), ClusterWatch.Patience);
}
