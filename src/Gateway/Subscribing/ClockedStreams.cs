using System.Collections.Concurrent;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// The streams that the clock visits at each tick. In a plain list the processor fetches many of them at once. Picking
/// 15,000 out of the dictionary of all readers, one cache miss after another, took 1.2% of a core.
/// </summary>
/// <remarks>Any thread may add a stream. Only the clock ticks.</remarks>
internal sealed class ClockedStreams
{
    private readonly ConcurrentQueue<OpenStream> _added = new();
    private readonly List<OpenStream> _streams = [];

    /// <summary>It is let go at the first tick after its release.</summary>
    public void Add(OpenStream stream) => _added.Enqueue(stream);

    /// <summary>See <see cref="OpenStream.Tick"/>.</summary>
    public void Tick(long now, long heartbeat, long writeTimeout)
    {
        while (_added.TryDequeue(out var added))
        {
            _streams.Add(added);
        }

        _streams.RemoveAll(stream => stream.IsReleased);
        foreach (var stream in _streams)
        {
            stream.Tick(now, heartbeat, writeTimeout);
        }
    }
}
