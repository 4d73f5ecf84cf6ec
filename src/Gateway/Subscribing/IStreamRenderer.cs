using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// Decides what one stream says next, and copies it into the buffer of a write. It does no I/O and never waits. Only
/// the stream's write loop calls it.
/// </summary>
internal interface IStreamRenderer
{
    /// <summary>The stream's last words have been rendered in full, or there are none to say.</summary>
    bool IsDone { get; }

    /// <summary>Once it is done: whether the response must be aborted instead of finished.</summary>
    bool Aborts { get; }

    /// <summary>After a render: the block whose rest it keeps alive.</summary>
    Block? Unfinished { get; }

    /// <summary>After a render: a cursor that needs a page from its grain.</summary>
    ICursor? Behind { get; }

    /// <summary>What the stream says first.</summary>
    byte[] Opening();

    /// <summary>
    /// Returns the length written. Anything less than the whole buffer means that there is no more for now.
    /// </summary>
    int Render(Span<byte> buffer, Notice? farewell, bool heartbeat);
}
