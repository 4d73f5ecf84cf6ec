using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>Applies retention by moving a head's base forward. The next commit deletes what is behind it.</summary>
internal sealed class Trimmer(string topic, TopicServices services, ReplayBuffer buffer)
{
    private const int LookAhead = 512;

    // The sizes of the oldest events, so that a full topic reads the log once in hundreds of appends.
    private Mark[] _marks = [];

    public bool IsOver(TopicHead head)
    {
        var limits = services.RetentionOf(head);
        return head.Count > 0
            && (head.Count > limits.MaxEvents || head.Bytes > limits.MaxBytes || head.OldestTime <= Cutoff(head));
    }

    public void Forget() => _marks = [];

    /// <summary><paramref name="added"/> are the head's newest events, which are not in the log yet.</summary>
    public async ValueTask<TopicHead> TrimAsync(TopicHead head, TopicEvent[] added)
    {
        var (limits, cutoff) = (services.RetentionOf(head), Cutoff(head));
        var (position, bytes) = (head.Base, head.Bytes);
        while (position.Sequence < head.Last.Sequence && head.Last.Time > cutoff)
        {
            var count = head.Last.Sequence - position.Sequence;
            if (
                await OldestAfterAsync(position, added) is not { } oldest
                || oldest.Position.Sequence > head.Last.Sequence
            )
            {
                break;
            }

            if (oldest.Previous != position)
            {
                // The store lost events, as an evicting Redis does. Their sizes went with them, so estimate.
                bytes -= bytes / count * (oldest.Previous.Sequence - position.Sequence);
                position = oldest.Previous;
            }
            else if (count > limits.MaxEvents || bytes > limits.MaxBytes || oldest.Position.Time <= cutoff)
            {
                (position, bytes) = (oldest.Position, bytes - oldest.Size);
            }
            else
            {
                return head with { Base = position, Bytes = bytes, OldestTime = oldest.Position.Time };
            }
        }

        return head with
        {
            Base = head.Last,
            Bytes = 0,
            OldestTime = 0,
        };
    }

    private long Cutoff(TopicHead head) => services.Now - services.MaxAgeOf(head);

    private async ValueTask<Mark?> OldestAfterAsync(Position position, TopicEvent[] added)
    {
        if (added is [var first, ..] && position.Sequence >= first.Previous.Sequence)
        {
            return new(added[position.Sequence - first.Previous.Sequence]);
        }

        var index = _marks is [var start, ..] ? position.Sequence - start.Previous.Sequence : -1;
        if (index >= 0 && index < _marks.Length && _marks[index].Previous == position)
        {
            return _marks[index];
        }

        if (buffer.Find(position.Sequence + 1) is { } buffered && buffered.Previous == position)
        {
            return new(buffered);
        }

        var stored = await services.Log.ReadAsync(topic, position with { Sequence = position.Sequence + 1 }, LookAhead);
        _marks = [.. stored.Select(item => new Mark(item))];
        return _marks is [var oldest, ..] ? oldest
            : added is [var next, ..] ? new(next)
            : null;
    }

    private readonly record struct Mark(Position Position, Position Previous, int Size)
    {
        public Mark(TopicEvent item)
            : this(item.Position, item.Previous, item.Data.Length) { }
    }
}
