using Topics.Grains.Log;

namespace Topics.Grains.TotalSize;

/// <summary>Chooses the events that expire early, oldest first across topics.</summary>
internal static class ExpiryPlan
{
    /// <summary>Returns, for each topic that must give up events, the sequence number of the last one.</summary>
    /// <param name="usage">The total, and the topics with the oldest events.</param>
    /// <param name="sizes">The first events of each of those topics.</param>
    /// <param name="excess">The bytes to free. The plan frees fewer if it cannot tell which events come next.</param>
    /// <param name="now">Unix milliseconds.</param>
    public static Dictionary<string, long> Choose(Usage usage, EventSize[][] sizes, long excess, long now)
    {
        Dictionary<string, long> cuts = [];
        List<(string Topic, EventSize Size)> candidates = [];
        foreach (var (topic, itsSizes) in usage.Oldest.Zip(sizes))
        {
            candidates.AddRange(itsSizes.Select(size => (topic.Topic, size)));
            if (itsSizes.Length == 0)
            {
                // The store counts bytes that it does not hold. Any commit to the topic puts that right.
                cuts[topic.Topic] = 0;
            }
        }

        var horizon = FindHorizon(usage, sizes, excess, now);
        long freed = 0;
        foreach (var (topic, size) in candidates.OrderBy(candidate => candidate.Size.Position.Time))
        {
            // Every round frees something, wherever the horizon lies.
            if (freed >= excess || (freed > 0 && size.Position.Time > horizon))
            {
                break;
            }

            cuts[topic] = size.Position.Sequence;
            freed += size.Bytes;
        }

        return cuts;
    }

    // Past this time, events that have not been looked at may be older than those that have.
    private static long FindHorizon(Usage usage, EventSize[][] sizes, long excess, long now)
    {
        var horizon = long.MaxValue;
        var hasOtherTopics = usage.Oldest.Sum(topic => topic.Bytes) < usage.Bytes;
        if (hasOtherTopics)
        {
            // In strict order, many busy topics would each give up one event a round. So a round may reach as far as
            // the excess would if bytes had arrived evenly, and later rounds take the other topics that far too.
            var oldest = usage.Oldest[0].OldestTime;
            var evenShare = (long)((double)excess / usage.Bytes * (now - oldest));
            horizon = Math.Max(usage.Oldest[^1].OldestTime, oldest + evenShare);
        }

        foreach (var (topic, itsSizes) in usage.Oldest.Zip(sizes))
        {
            var hasMoreEvents = itsSizes.Sum(size => (long)size.Bytes) < topic.Bytes;
            if (hasMoreEvents && itsSizes.Length > 0)
            {
                horizon = Math.Min(horizon, itsSizes[^1].Position.Time);
            }
        }

        return horizon;
    }
}
