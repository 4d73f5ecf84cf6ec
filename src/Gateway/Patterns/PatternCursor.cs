using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;

namespace Topics.Gateway.Patterns;

/// <summary>
/// One reader's place in a pattern: a cursor in the journal of each shard. Before it shares their feeds' frames, it
/// goes through its own <see cref="Replay"/>.
/// </summary>
internal sealed class PatternCursor(Cursor[] shards, Replay replay) : ICursor
{
    private const int MostToldTopics = 1000;

    // For each topic whose gap has been told: up to which stamp of its journal that notice holds.
    private Dictionary<string, long>? _told;

    // The shard of the frame that was peeked. Shards take turns, so that a flood on one cannot starve the rest.
    private int _turn;

    public Cursor[] Shards => shards;

    public Replay Replay => replay;

    public string Name => shards[0].Name;

    public bool Finished => false;

    public bool LacksStart => false;

    public bool IsBehind => replay.IsDone ? Array.Exists(shards, shard => shard.IsBehind) : replay.IsEmpty;

    // A walk does not know how much is left.
    public long? Owed => replay.IsDone ? 0 : long.MaxValue;

    public bool MayHaveGap => Array.Exists(shards, shard => shard.MayHaveGap);

    public bool IsSettled => replay.IsDone && Array.TrueForAll(shards, shard => shard.IsSettled);

    public bool NeedsOwnId { get; private set; }

    public Frame? Peek()
    {
        var frame = PeekAny();
        while (frame is not null && IsToldAlready(frame))
        {
            MovePast(frame);
            frame = PeekAny();
        }

        return frame;
    }

    public void Pass(Frame frame)
    {
        if (frame.Event.Origin!.ExpiredAsOf is { } asOf)
        {
            if (_told is null || _told.Count == MostToldTopics)
            {
                _told = [];
            }

            _told[frame.Topic] = asOf;
        }
        else
        {
            _told?.Remove(frame.Topic);
        }

        MovePast(frame);
    }

    // One notice serves all shards. If their reasons differ, it has one that says the position has moved.
    public GapReason? PassGap()
    {
        GapReason? told = null;
        foreach (var shard in shards)
        {
            var mayReplace = told is null or GapReason.Lost;
            if (shard.PassGap() is { } reason && mayReplace)
            {
                told = reason;
            }
        }

        if (told is not null)
        {
            replay.DropFrames();
        }

        return told;
    }

    public void AddBookmarks(List<Bookmark> bookmarks)
    {
        foreach (var shard in shards)
        {
            bookmarks.Add(shard.Bookmark with { Walk = replay.WalkOf(shard) });
        }
    }

    public Task FetchAsync(CatchUp catchUp, int? wanted, CancellationToken cancellation)
    {
        if (!replay.IsDone)
        {
            return replay.FetchAsync(catchUp, wanted ?? catchUp.PageSize, cancellation);
        }

        // All at once, since after a subscription's start each of many shards may have to be asked.
        var behind = shards.Where(shard => shard.IsBehind);
        return Task.WhenAll(behind.Select(shard => shard.FetchAsync(catchUp, wanted, cancellation)));
    }

    public Task SubscribeAsync(FeedRegistry feeds) => Task.WhenAll(shards.Select(feeds.SubscribeAsync));

    public void DropFramesIfShort()
    {
        replay.DropFramesIfShort();
        Array.ForEach(shards, shard => shard.DropFramesIfShort());
    }

    public void Leave()
    {
        replay.DropFrames();
        Array.ForEach(shards, shard => shard.Leave());
    }

    private Frame? PeekAny()
    {
        if (!replay.IsDone)
        {
            return replay.Peek();
        }

        for (var asked = 0; asked < shards.Length; asked++)
        {
            if (shards[_turn].Peek() is { } frame)
            {
                return frame;
            }

            NextTurn();
        }

        return null;
    }

    private void MovePast(Frame frame)
    {
        if (!replay.IsDone)
        {
            replay.Pass();
            NeedsOwnId = true;
            return;
        }

        shards[_turn].Pass(frame);
        NeedsOwnId = shards.Length > 1 || shards[_turn].NeedsOwnId;
        NextTurn();
    }

    private bool IsToldAlready(Frame frame) =>
        frame.IsGapMark && frame.Event.Position.Stamp <= _told?.GetValueOrDefault(frame.Topic);

    private void NextTurn() => _turn = (_turn + 1) % shards.Length;
}
