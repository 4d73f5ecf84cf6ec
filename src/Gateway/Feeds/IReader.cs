using Topics.Gateway.Framing;

namespace Topics.Gateway.Feeds;

/// <summary>A stream or a poll. Any thread may call it, and neither method may block or throw.</summary>
internal interface IReader
{
    /// <summary>Only streams count as a topic's subscribers.</summary>
    bool IsStream { get; }

    /// <summary>One of its feeds may have something new.</summary>
    void Wake();

    void End(Notice reason);
}
