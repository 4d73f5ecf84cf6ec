using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>Answers "what follows this position?" from the buffer or the store, or with a gap.</summary>
internal sealed class Replayer(string topic, TopicServices services, TopicRecord record) : IPushSource
{
    // One read of the store at a time, so that a crowd that resumes together shares the pages read for its first.
    private Gate? _storeReads;

    public Position Tip => record.Tip;

    public Loss? Loss => record.Loss;

    public async Task<Page> LocateAsync(Start start)
    {
        if (start.Kind == StartKind.Resume)
        {
            var page = await ReadAsync(start.After, live: false, count: 1);
            return page with { Events = [], Tip = record.Tip };
        }

        var head = await HeadAsync();
        var located = await FindStartAsync(head, start);
        var hasFirstEvents = await TryHoldEventsAfterAsync(head, located.After);

        // A commit may have trimmed them meanwhile. It looks only once more, since a busy topic may do so every time.
        var isOvertaken = !hasFirstEvents && record.Tip != head.Tip;
        return isOvertaken ? await FindStartAsync(await HeadAsync(), start) : located;
    }

    public async ValueTask<Page> ReadAsync(Position after, bool live, int count = Page.MaxEvents)
    {
        var head = await HeadAsync();
        var page = await TryReadAsync(head, after, live, count);
        if (page is not null)
        {
            return page;
        }

        head = await RecheckAsync(head, after);
        return await TryReadAsync(head, after, live, count) ?? GapAfter(head, after);
    }

    public ValueTask<Page> NextPageAsync(Position? cursor) =>
        cursor is { } after ? ReadAsync(after, live: true) : new ValueTask<Page>(LocateAsync(new Start(StartKind.Now)));

    public void Delivered(long throughSequence) => record.Buffer.Delivered(throughSequence);

    private async Task<Page> FindStartAsync(TopicHead head, Start start)
    {
        var finder = new StartFinder(topic, services, record);
        return new Page(await finder.FindAsync(head, start), [])
        {
            Loss = head.Loss,
            Tip = head.Tip,
            LacksStart = head.LacksStart && finder.ReachesBase(head, start),
        };
    }

    // The reader is about to ask for them. If retention removed them first, its stream would begin with a gap.
    private async ValueTask<bool> TryHoldEventsAfterAsync(TopicHead head, Position start)
    {
        var first = start.Next();
        if (first.Sequence > head.Last.Sequence)
        {
            return true;
        }

        record.Buffer.KeepDelivered();
        if (!record.Buffer.Holds(first.Sequence) && !services.Budget.IsHalfSpent)
        {
            await FillBufferAsync(head, first, Page.MaxEvents);
            record.Buffer.ShrinkPages();
        }

        return record.Buffer.Holds(first.Sequence);
    }

    // A topic that is read gets a head, so that the position which the reader is given can be checked later.
    private async ValueTask<TopicHead> HeadAsync()
    {
        var head = await record.CurrentAsync();
        if (head.Exists)
        {
            return head;
        }

        return await record.UpdateAsync(stored => stored.Exists ? null : record.Created(stored));
    }

    // Before telling of a gap, rules out that this activation is the one that is behind.
    private async Task<TopicHead> RecheckAsync(TopicHead head, Position after)
    {
        if (after == head.Base)
        {
            head = await record.RepairAsync();
        }
        else
        {
            head = await record.SettleAsync(reload: after.Stamp > head.Tip.Stamp);
        }

        return head.Exists ? head : await HeadAsync();
    }

    private Page GapAfter(TopicHead head, Position after)
    {
        var isTooOld = after.Sequence < head.Base.Sequence || after.Time <= record.Trimmer.CutoffOf(head);
        var expired = isTooOld && after != Position.Unknown;
        return new Page(after, []) { Gap = new Gap(expired, head.Base), Loss = head.Loss };
    }

    private async ValueTask<Page?> TryReadAsync(TopicHead head, Position after, bool live, int count)
    {
        if (after == head.Tip)
        {
            return new Page(after, []) { Finished = head.IsClosed, Loss = head.Loss };
        }

        if (after == head.Last)
        {
            return new Page(after, [head.ClosingMark()]) { Loss = head.Loss };
        }

        if (after == Position.Unknown || after.Sequence >= head.Last.Sequence)
        {
            return null;
        }

        var isKept = after.Sequence >= head.Base.Sequence;
        if (!isKept && !live)
        {
            return null;
        }

        if (isKept && !record.Buffer.Holds(after.Next().Sequence))
        {
            await FillBufferAsync(head, after.Next(), count);
        }

        var run = record.Buffer.RunAfter(after, head.Last.Sequence, count);
        record.Buffer.ShrinkPages();
        return run.Length > 0 ? new Page(after, run) { Loss = head.Loss } : null;
    }

    private async Task FillBufferAsync(TopicHead head, Position from, int count)
    {
        _storeReads ??= new Gate();
        using var pass = await _storeReads.EnterAsync();
        if (record.Buffer.Holds(from.Sequence))
        {
            return;
        }

        record.Buffer.KeepDelivered();
        services.Telemetry.StoreReads.Add(1);
        var events = await record.Log.ReadAsync(topic, from, services.Budget.IsHalfSpent ? count : Page.MaxEvents);

        // What lies past the head is from a commit that is still in doubt, and may never be acknowledged.
        record.Buffer.AddPage(Array.FindAll(events, item => item.Position.Sequence <= head.Last.Sequence));
    }
}
