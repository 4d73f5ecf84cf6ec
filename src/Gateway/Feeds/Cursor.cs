using Topics.Gateway.Framing;
using Topics.Grains.Events;

namespace Topics.Gateway.Feeds;

/// <summary>
/// One reader's place in one feed. The feed reads its position from other threads, as a hint of what to keep.
/// </summary>
internal sealed class Cursor(Feed feed, IReader reader, Position position) : ICursor
{
    private Rewind? _seenRewind = feed.Rewind;

    // The grain's word that the position has expired or is unknown.
    private Gap? _gap;

    // The loss that follows the position, if the reader has been told of it or started after it.
    private long _toldEpoch;

    // The feed's version when nothing was found to follow the position.
    private int? _upToDateVersion;

    // The feed's version when there was neither a frame nor a gap for the reader. At first it is a past version.
    private volatile int _settledVersion = feed.Version - 1;

    // The feed's version when the reader was last told that its position is unknown.
    private int? _toldUnknownVersion;

    // The newest sequence number when the reader started, unless it has looked again.
    private long? _owedThrough;

    public string Name => feed.Source.Name;

    public Feed Feed => feed;

    public IReader Reader => reader;

    public Position Position { get; private set; } = position;

    public Bookmark Bookmark => new(feed.Source.Digest, Position, _toldEpoch);

    // The id that frames come with would not show that the reader knows of a loss.
    public bool NeedsOwnId => _toldEpoch != 0;

    public bool Finished { get; private set; }

    public bool LacksStart { get; private set; }

    // A position that the store does not know says nothing about how much follows.
    public long? Owed => _owedThrough - (_gap?.Resume ?? Position).Sequence;

    public bool IsBehind => _upToDateVersion is null;

    /// <summary>Its reader has dealt with all of the feed's news, and needs no wake. Any thread may ask.</summary>
    public bool IsSettled => _settledVersion == feed.Version;

    /// <summary>Where <see cref="Feed.Tidy"/> last found it lagging. The same twice means it has stalled.</summary>
    public long? LastLaggingSequence { get; set; }

    public bool MayHaveGap => _gap is not null || feed.Rewind != _seenRewind || HasUntoldLoss;

    private bool HasUntoldLoss => feed.Loss is { } loss && loss.Epoch != _toldEpoch && loss.Follows(Position);

    /// <param name="located">The grain's word on where the reader starts.</param>
    /// <param name="held">
    /// The reader's own bookmark. Without one it is new, and has missed nothing in a past loss.
    /// </param>
    public void Start(Page located, Bookmark? held)
    {
        feed.Learn(located.Loss);
        Position = located.After;
        Finished = located.Finished;
        LacksStart = located.LacksStart;
        _gap = located.Gap;
        _owedThrough = located.Tip?.Sequence;
        _toldEpoch = held?.ToldEpoch ?? EpochIfAhead(located.Loss);
    }

    /// <summary>Makes <see cref="Owed"/> count up to a newer tip than the one at the start.</summary>
    public void OweThrough(Position tip) => _owedThrough = tip.Sequence;

    public Frame? Peek()
    {
        var frame = _upToDateVersion == feed.Version ? null : feed.After(Position, out _upToDateVersion);

        // The gap is looked for second, because the frame may have come with the news of it.
        if (MayHaveGap)
        {
            return null;
        }

        if (_upToDateVersion is { } version)
        {
            _settledVersion = version;
        }

        return frame;
    }

    public void Pass(Frame frame)
    {
        Position = frame.Event.Position;
        Finished = frame.IsClosingMark;
        if (_toldEpoch != 0 && feed.Loss?.Follows(Position) != true)
        {
            _toldEpoch = 0;
        }
    }

    /// <summary>Takes the grain's answer to a read that began when the feed had the version given.</summary>
    public void Apply(Page page, int version)
    {
        if (page.After != Position)
        {
            return;
        }

        var nothingFollows = page.Gap is null && page.Events.Length == 0;
        _upToDateVersion = nothingFollows ? version : null;
        _settledVersion = version - 1;
        _gap = page.Gap;
        Finished |= page.Finished;
    }

    public GapReason? PassGap()
    {
        if (!MayHaveGap)
        {
            return null;
        }

        var rewindGap = TakeRewind();
        var gap = _gap ?? rewindGap;
        GapReason reason;
        if (gap is not null)
        {
            reason = gap.Expired ? GapReason.Expired : GapReason.Unknown;
            Jump(gap);
        }
        else if (HasUntoldLoss)
        {
            reason = GapReason.Lost;
        }
        else
        {
            return null;
        }

        // One notice says that events may be missing, whatever else the reason might have been.
        _toldEpoch = EpochIfAhead(feed.Loss);
        return reason;
    }

    public void AddBookmarks(List<Bookmark> bookmarks) => bookmarks.Add(Bookmark);

    public Task FetchAsync(CatchUp catchUp, int? wanted, CancellationToken cancellation) =>
        catchUp.FetchAsync(this, wanted, cancellation);

    public Task SubscribeAsync(FeedRegistry feeds) => feeds.SubscribeAsync(this);

    public void DropFramesIfShort() => feed.DropFramesIfShort();

    public void Leave() => feed.Remove(this);

    private long EpochIfAhead(Loss? loss) => loss is not null && loss.Follows(Position) ? loss.Epoch : 0;

    private Gap? TakeRewind()
    {
        var rewind = feed.Rewind;
        if (rewind is null || rewind == _seenRewind)
        {
            return null;
        }

        _seenRewind = rewind;
        var isFromLaterHistory = Position.Stamp > rewind.From.Stamp;
        if (isFromLaterHistory || _toldUnknownVersion == rewind.Version)
        {
            return null;
        }

        // A recorded loss shows which positions survived. Without one, a lagging reader cannot be sure of its own.
        var hasSurvived = Position != rewind.From && feed.Loss?.Follows(Position) == true;
        return hasSurvived ? null : rewind.Gap;
    }

    private void Jump(Gap gap)
    {
        // The feed may be about to learn the same, and that must not be told a second time.
        var showsRewind = !gap.Expired && Position != Position.Unknown;
        _toldUnknownVersion = showsRewind ? feed.Version : null;
        Position = gap.Resume;
        Finished = false;
        _gap = null;
        _upToDateVersion = null;
    }
}
