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
    private int? _upToDateAt;

    public Feed Feed => feed;

    public IFeedReader Reader => reader;

    public Position Position { get; set; }

    /// <summary>A gap after <see cref="Position"/> that the reader has not been told of.</summary>
    public Gap? Gap { get; private set; }

    /// <summary>It stands on the topic's closing mark.</summary>
    public bool Finished { get; private set; }

    /// <summary>After <see cref="Next"/> gave nothing: whether the grain has to be asked.</summary>
    public bool IsBehind => _upToDateAt is null;

    public Frame? Next()
    {
        if (_upToDateAt == feed.Version || feed.After(Position, out _upToDateAt) is not { } frame)
        {
            return null;
        }

        (Position, Finished) = (frame.Event.Position, frame.Event.Ending != Ending.None);
        return frame;
    }

    public void Start(Page located) => (Position, Gap, Finished) = (located.After, located.Gap, located.Finished);

    /// <summary>Takes the grain's answer to a read that began when the feed had the version given.</summary>
    public void Apply(Page page, int version)
    {
        Gap = page.Gap;
        _upToDateAt = page is { Gap: null, Events: [] } ? version : null;
    }

    public void PassGap() => (Position, Gap, Finished, _upToDateAt) = (Gap!.Resume, null, false, null);
}
