using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>Answers "what follows this position?" from the buffer or the log, or with a gap.</summary>
internal sealed class Replayer(string topic, TopicServices services, TopicRecord record)
{
    // One log read at a time, so that a crowd that resumes together shares the pages read for the first of them.
    private Gate? _logReads;

    public async Task<Page> LocateAsync(Start start)
    {
        if (start.Kind == StartKind.Resume)
        {
            return await ReadAsync(start.After, live: false, count: 1) with { Events = [] };
        }

        var head = await HeadAsync();
        return new(
            start.Kind switch
            {
                StartKind.All => head.Base,
                StartKind.Latest when head.Count > 0 => new(head.Last.Sequence - 1, head.PreviousStamp),
                StartKind.Age => await BeforeAsync(head, services.Now - (long)start.Age.TotalMilliseconds),
                _ => head.Last,
            },
            []
        );
    }

    public async ValueTask<Page> ReadAsync(Position after, bool live, int count = Page.MaxEvents)
    {
        var head = await HeadAsync();
        if (await TryReadAsync(head, after, live, count) is { } page)
        {
            return page;
        }

        // Before telling of a gap, rule out that this activation is the one behind.
        head =
            after == head.Base
                ? await record.RepairAsync()
                : await record.SettleAsync(reload: after.Stamp > head.Tip.Stamp);
        head = head.Exists ? head : await HeadAsync();
        var expired =
            after != Position.Unknown
            && (after.Sequence < head.Base.Sequence || after.Time <= services.Now - services.MaxAgeOf(head));
        return await TryReadAsync(head, after, live, count) ?? new(after, []) { Gap = new(expired, head.Base) };
    }

    private async ValueTask<TopicHead> HeadAsync() =>
        await record.CurrentAsync() is { Exists: true } head
            ? head
            : await record.UpdateAsync(stored => stored.Exists ? null : record.Created(stored));

    private async ValueTask<Page?> TryReadAsync(TopicHead head, Position after, bool live, int count)
    {
        if (after == head.Tip)
        {
            return new(after, []) { Finished = head.IsClosed };
        }

        if (after == head.Last)
        {
            return new(after, [head.ClosingMark()]);
        }

        var kept = after.Sequence >= head.Base.Sequence;
        if (after == Position.Unknown || after.Sequence >= head.Last.Sequence || !(kept || live))
        {
            return null;
        }

        var next = after with { Sequence = after.Sequence + 1 };
        if (kept && record.Buffer.Find(next.Sequence) is null)
        {
            using var pass = await (_logReads ??= new()).EnterAsync();
            if (record.Buffer.Find(next.Sequence) is null)
            {
                services.Telemetry.StoreReads.Add(1);
                record.Buffer.AddPage(
                    await services.Log.ReadAsync(topic, next, services.Budget.IsHalfSpent ? count : Page.MaxEvents)
                );
            }
        }

        var run = record.Buffer.RunAfter(after, head.Last.Sequence, count);
        record.Buffer.ShrinkPages();
        return run.Length > 0 ? new(after, run) : null;
    }

    private async Task<Position> BeforeAsync(TopicHead head, long time)
    {
        if (head.Count == 0 || head.Last.Time < time)
        {
            return head.Last;
        }

        return head.OldestTime < time && await services.Log.ReadAsync(topic, Position.At(time), 1) is [var first]
            ? first.Previous
            : head.Base;
    }
}
