using Topics.Hosting.Settings;

namespace Topics.Gateway.Reading;

/// <summary>Chooses how soon the readers of a draining gateway should come back to another. Thread-safe.</summary>
internal sealed class Handover(Readers readers, HubSettings settings, TimeProvider time)
{
    private const long Never = long.MinValue;

    // A browser keeps its last retry, so this also limits how often it asks if the other gateways have gone too.
    private static readonly TimeSpan Soonest = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan LeastSpread = TimeSpan.FromMilliseconds(200);

    // 2,000 returns a second, which leaves the other gateways time for the streams that they already have.
    private static readonly TimeSpan SpreadForEachStream = TimeSpan.FromMicroseconds(500);

    // The list of gateways is empty for a moment when its silo has gone, as in every rolling restart.
    private static readonly TimeSpan PeerMemory = TimeSpan.FromSeconds(10);

    // Taken at the first farewell, because the count falls as the streams end.
    private readonly Lazy<int> _streams = new(() => readers.Count);
    private long _peerSeenAt = Never;

    public bool HasPeer
    {
        get
        {
            var seenAt = Volatile.Read(ref _peerSeenAt);
            return seenAt != Never && time.GetElapsedTime(seenAt) < PeerMemory;
        }
    }

    /// <summary>When this many streams return. Neither end is later than for a usual reconnect.</summary>
    public static (TimeSpan Earliest, TimeSpan Latest) WindowFor(int streams, TimeSpan usualRetry)
    {
        var spread = LeastSpread + (streams * SpreadForEachStream);
        return (Shorter(Soonest, usualRetry * 0.5), Shorter(Soonest + spread, usualRetry * 1.5));
    }

    /// <summary>The cluster has another gateway.</summary>
    public void NotePeer() => Volatile.Write(ref _peerSeenAt, time.GetTimestamp());

    /// <summary>
    /// In milliseconds, and different for each stream. Null without another gateway, since the readers would then only
    /// knock at a hub that is down. Call it only once the gateway is draining.
    /// </summary>
    public int? SpreadRetry()
    {
        if (!HasPeer)
        {
            return null;
        }

        var (earliest, latest) = WindowFor(_streams.Value, settings.Stream.Retry);
        var retry = earliest + ((latest - earliest) * Random.Shared.NextDouble());
        return (int)retry.TotalMilliseconds;
    }

    private static TimeSpan Shorter(TimeSpan one, TimeSpan other) => one < other ? one : other;
}
