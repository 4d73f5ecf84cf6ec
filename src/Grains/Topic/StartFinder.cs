using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>Finds the position in a topic at which a new reader asks to start.</summary>
internal readonly struct StartFinder(string topic, TopicServices services, TopicRecord record)
{
    public Task<Position> FindAsync(TopicHead head, Start start) =>
        start.Kind switch
        {
            StartKind.All => BeforeNewestAsync(head, start.Newest ?? head.Count),
            StartKind.Latest => BeforeNewestAsync(head, count: 1),
            StartKind.Age => BeforeAsync(head, TimeOf(start)),
            _ => Task.FromResult(head.Last),
        };

    /// <summary>Whether the reader asked for the last event that retention removed.</summary>
    public bool ReachesBase(TopicHead head, Start start) =>
        start.Kind switch
        {
            StartKind.All => start.Newest is null || start.Newest > head.Count,
            StartKind.Age => TimeOf(start) <= head.Base.Time,
            _ => false,
        };

    private long TimeOf(Start start) => start.Time ?? services.Now - (long)start.Age.TotalMilliseconds;

    // The position just before the newest so many events.
    private async Task<Position> BeforeNewestAsync(TopicHead head, long count)
    {
        if (count >= head.Count)
        {
            return head.Base;
        }

        var sequence = head.Last.Sequence - count;
        if (count == 1)
        {
            return new Position(sequence, head.PreviousStamp);
        }

        if (record.Buffer.Find(sequence + 1) is { } buffered)
        {
            return buffered.Previous;
        }

        return await EventSearch.FindPositionAsync(record.Log, topic, head, sequence);
    }

    // The position just before the first event that was stored at this time or later.
    private async Task<Position> BeforeAsync(TopicHead head, long time)
    {
        if (head.Count == 0 || head.Last.Time < time)
        {
            return head.Last;
        }

        if (head.OldestTime >= time)
        {
            return head.Base;
        }

        var first = await record.Log.ReadSizesAsync(topic, Position.At(time), count: 1);
        return first.Length > 0 ? first[0].Previous : head.Base;
    }
}
