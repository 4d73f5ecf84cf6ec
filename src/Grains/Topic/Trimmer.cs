using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>Applies retention by moving a head's base forward. The next commit deletes what is behind it.</summary>
internal sealed class Trimmer(string topic, TopicServices services, IEventLog log, ReplayBuffer buffer)
{
    private const int LookAhead = 512;

    private readonly Retention _defaults = services.Retention.For(topic);

    // The sizes of the oldest events, so that a full topic asks the store once in hundreds of appends.
    private EventSize[] _oldest = [];

    public Retention LimitsOf(TopicHead head) => _defaults.With(head.Retention);

    /// <summary>Events stored at this time or earlier have expired.</summary>
    public long CutoffOf(TopicHead head) => services.Now - LimitsOf(head).MaxAgeMilliseconds;

    public bool IsOver(TopicHead head)
    {
        if (head.Count == 0)
        {
            return false;
        }

        var limits = LimitsOf(head);
        return head.Count > limits.MaxEvents || head.Bytes > limits.MaxBytes || head.OldestTime <= CutoffOf(head);
    }

    /// <summary>Forgets the sizes that it has read, because the store may now hold other events.</summary>
    public void Forget() => _oldest = [];

    /// <summary>Moves the base past events that the head counts but the store no longer has.</summary>
    public async Task<TopicHead> SkipMissingAsync(TopicHead head)
    {
        // Only reading an event shows that it is there. Its size may be kept apart from it.
        var first = await log.ReadAsync(topic, head.Base.Next(), count: 1);
        if (first.Length == 0 || first[0].Position.Sequence > head.Last.Sequence)
        {
            return head.Emptied();
        }

        Forget();
        return await TrimAsync(SkipTo(head, first[0].Previous), added: []);
    }

    /// <param name="head">The head to trim.</param>
    /// <param name="added">The head's newest events, which are not in the store yet.</param>
    /// <param name="throughSequence">Events up to this number go as well, whatever the limits.</param>
    public async ValueTask<TopicHead> TrimAsync(TopicHead head, TopicEvent[] added, long throughSequence = 0)
    {
        // The next trim will need the sizes of the oldest events, and a lagging reader may need the events.
        buffer.KeepDelivered();
        var limits = LimitsOf(head);
        var cutoff = CutoffOf(head);
        if (head.Last.Time <= cutoff)
        {
            return head.Emptied();
        }

        var newBase = head.Base;
        var bytes = head.Bytes;
        while (newBase.Sequence < head.Last.Sequence)
        {
            var found = FindInMemory(newBase, added) ?? await FindInStoreAsync(newBase, head, added);
            if (found is not { } oldest)
            {
                break;
            }

            var count = head.Last.Sequence - newBase.Sequence;
            if (oldest.Previous != newBase)
            {
                bytes = SkipTo(head with { Base = newBase, Bytes = bytes }, oldest.Previous).Bytes;
                newBase = oldest.Previous;
                continue;
            }

            var fits = count <= limits.MaxEvents && bytes <= limits.MaxBytes;
            if (fits && oldest.Position.Time > cutoff && oldest.Position.Sequence > throughSequence)
            {
                return head with { Base = newBase, Bytes = bytes, OldestTime = oldest.Position.Time };
            }

            newBase = oldest.Position;
            bytes -= oldest.Bytes;
        }

        return head.Emptied();
    }

    // The store lost events, as an evicting Redis does. Their sizes went with them, so estimate.
    private static TopicHead SkipTo(TopicHead head, Position newBase)
    {
        var missing = newBase.Sequence - head.Base.Sequence;
        return head with { Base = newBase, Bytes = head.Bytes - (head.Bytes / head.Count * missing) };
    }

    private EventSize? FindInMemory(Position after, TopicEvent[] added)
    {
        if (added.Length > 0 && after.Sequence >= added[0].Previous.Sequence)
        {
            return EventSize.Of(added[after.Sequence - added[0].Previous.Sequence]);
        }

        if (_oldest.Length > 0)
        {
            var index = after.Sequence - _oldest[0].Previous.Sequence;
            if (index >= 0 && index < _oldest.Length && _oldest[index].Previous == after)
            {
                return _oldest[index];
            }
        }

        var buffered = buffer.FindAfter(after);
        return buffered is null ? null : EventSize.Of(buffered);
    }

    private async Task<EventSize?> FindInStoreAsync(Position after, TopicHead head, TopicEvent[] added)
    {
        // What lies past the stored head is from a commit that is still in doubt.
        var lastStored = head.Last.Sequence - added.Length;
        var sizes = await log.ReadSizesAsync(topic, after.Next(), LookAhead);
        _oldest = Array.FindAll(sizes, size => size.Position.Sequence <= lastStored);
        if (_oldest.Length > 0)
        {
            return _oldest[0];
        }

        return added.Length > 0 ? EventSize.Of(added[0]) : null;
    }
}
