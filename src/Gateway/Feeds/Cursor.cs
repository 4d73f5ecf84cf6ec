using Topics.Gateway.Framing;
using Topics.Grains.Events;

namespace Topics.Gateway.Feeds;

/// <summary>A connection that waits on feeds. Neither method may block or throw.</summary>
internal interface IFeedReader
{
    /// <summary>Whether it counts as a subscriber. A held poll does not.</summary>
    bool IsStream { get; }

    void Wake();

    void End(Notice reason);
}

/// <summary>One reader's place in one feed. Only that reader moves it.</summary>
internal sealed class Cursor(Feed feed, IFeedReader reader)
{
    private Rewind? _rewind = feed.Rewind;
    private Gap? _gap;
    private int? _upToDateAt,
        _toldAt;

    public Feed Feed => feed;

    public IFeedReader Reader => reader;

    public Position Position { get; set; }

    /// <summary>It stands on the topic's closing mark.</summary>
    public bool Finished { get; private set; }

    /// <summary>After <see cref="Next"/> gave nothing: whether the grain has to be asked.</summary>
    public bool IsBehind => _upToDateAt is null;

    /// <summary>The feed's own note, by which it tells a stalled reader.</summary>
    public long LastSeenBehindAt { get; set; } = -1;

    public Frame? Next()
    {
        if (
            _upToDateAt == feed.Version
            || feed.After(Position, out _upToDateAt) is not { } frame
            || feed.Rewind != _rewind
        )
        {
            return null;
        }

        (Position, Finished) = (frame.Event.Position, frame.Event.Ending != Ending.None);
        return frame;
    }

    public void Start(Page located) => (Position, _gap, Finished) = (located.After, located.Gap, located.Finished);

    /// <summary>Takes the grain's answer to a read that began when the feed had the version given.</summary>
    public void Apply(Page page, int version)
    {
        if (page.After == Position)
        {
            (_gap, _upToDateAt) = (page.Gap, page is { Gap: null, Events: [] } ? version : null);
        }
    }

    /// <summary>Moves past the gap that follows, if there is one. The reader must then be told.</summary>
    public Gap? PassGap()
    {
        var gap = _gap;
        if (feed.Rewind is { } rewind && rewind != _rewind)
        {
            // A reader that lags may stand on a position that survived, with events that did not still ahead of it.
            _rewind = rewind;
            gap ??= Position.Stamp <= rewind.From.Stamp && _toldAt != rewind.Version ? rewind.Gap : null;
        }

        if (gap is not null)
        {
            _toldAt = gap.Expired || Position == Position.Unknown ? null : feed.Version;
            (Position, _gap, Finished, _upToDateAt) = (gap.Resume, null, false, null);
        }

        return gap;
    }
}
