using System.Runtime.InteropServices;

namespace Topics.Gateway.Subscribing;

/// <summary>Where a stream's bytes go once its headers have left. It takes one write at a time.</summary>
internal interface IStreamOutput
{
    /// <summary>Room that the caller leaves before the payload, for a chunk's length and a line end.</summary>
    const int Before = 6;

    /// <summary>Room that the caller leaves after the payload, for a line end.</summary>
    const int After = 2;

    /// <summary>The largest payload of one write.</summary>
    int WriteSize { get; }

    /// <summary>The socket, unless it carries other responses too. Any thread may ask.</summary>
    SafeHandle? OwnSocket { get; }

    /// <summary>Tells the stream when the peer has gone.</summary>
    void Watch(OpenStream stream);

    /// <summary>
    /// Is done with the buffer on return. Completes when the connection has taken it all, with false if the peer has
    /// gone. An empty payload ends the response.
    /// </summary>
    ValueTask<bool> WriteAsync(Span<byte> buffer);

    /// <summary>
    /// Lets go of the connection, or cuts it and fails a write that waits. Any thread may call this, and only the first
    /// call counts.
    /// </summary>
    void Close(bool cut);
}
