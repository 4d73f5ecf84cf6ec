using System.Collections.Concurrent;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// The streams that the clock visits, each with the time of its next visit. A tick reads those times from a plain list
/// and leaves the other streams alone. Visiting 15,000 idle ones twice a second took 0.4% of a core in cache misses.
/// </summary>
/// <remarks>Any thread may ask for a visit. Only the clock ticks.</remarks>
internal sealed class ClockedStreams
{
    private const long AtOnce = long.MinValue;

    private readonly ConcurrentQueue<OpenStream> _asking = new();
    private readonly List<Visit> _visits = [];

    /// <summary>The next tick visits the stream, adds it if it is new, or lets go of it if it is released.</summary>
    public void VisitSoon(OpenStream stream)
    {
        if (!Interlocked.Exchange(ref stream.ClockEntry.IsAsking, true))
        {
            _asking.Enqueue(stream);
        }
    }

    /// <summary>See <see cref="OpenStream.Tick"/>.</summary>
    public void Tick(long now, long heartbeat, long writeTimeout)
    {
        // Those that ask from now on wait for the next tick, or busy streams could keep this one from ending.
        for (var left = _asking.Count; left > 0 && _asking.TryDequeue(out var asking); left--)
        {
            Answer(asking);
        }

        for (var index = 0; index < _visits.Count; index++)
        {
            var (stream, due) = _visits[index];
            if (now >= due)
            {
                _visits[index] = new Visit(stream, stream.Tick(now, heartbeat, writeTimeout));
            }
        }
    }

    private void Answer(OpenStream stream)
    {
        // Cleared first, so that a release from here on asks again.
        Interlocked.Exchange(ref stream.ClockEntry.IsAsking, false);
        Remove(stream);
        if (!stream.IsReleased)
        {
            stream.ClockEntry.Index = _visits.Count;
            _visits.Add(new Visit(stream, AtOnce));
        }
    }

    // The last stream of the list fills the hole.
    private void Remove(OpenStream stream)
    {
        if (stream.ClockEntry.Index is not { } index)
        {
            return;
        }

        var last = _visits[^1];
        last.Stream.ClockEntry.Index = index;
        _visits[index] = last;
        _visits.RemoveAt(_visits.Count - 1);
        stream.ClockEntry.Index = null;
    }

    /// <summary>What the list keeps in each stream.</summary>
    internal struct Entry
    {
        public int? Index;

        /// <summary>It is in the queue, which therefore holds no stream twice.</summary>
        public bool IsAsking;
    }

    private readonly record struct Visit(OpenStream Stream, long Due);
}
