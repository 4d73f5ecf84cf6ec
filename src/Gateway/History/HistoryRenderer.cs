using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Reading;
using Topics.Grains.Events;

namespace Topics.Gateway.History;

/// <summary>
/// Gathers one reply from a cursor. When the gateway holds many unread bytes, it keeps the reply short.
/// </summary>
internal sealed class HistoryRenderer(EventFilter? filter, int limit, Backlogs backlogs)
{
    private const int MaxBytes = 4 << 20;

    private readonly List<Block> _events = [];
    private string _next = "";
    private int _bytes;
    private bool _closed;
    private bool _wasCutOff;

    public Block[] Events => [.. _events];

    public bool HasGap { get; private set; }

    public bool HasNews => _events.Count > 0 || HasGap || _closed;

    /// <summary>How many events to read: one more than fits, to see a closing mark that directly follows.</summary>
    public int Wanted => filter is null ? limit - _events.Count + 1 : Page.MaxEvents;

    public bool IsFull =>
        _events.Count == limit || _bytes >= (backlogs.IsHalfFull ? HistoryOutput.SmallBytes : MaxBytes);

    /// <summary>Takes what the cursor has. Returns false if the reply ends here, whatever follows.</summary>
    public bool Render(ICursor cursor)
    {
        var hasRoom = TakeGap(cursor);
        if (hasRoom)
        {
            hasRoom = TakeFrames(cursor);
        }

        _next = Cursors.IdOf(cursor);
        _closed = cursor.Finished;
        return hasRoom && !_closed;
    }

    public HistoryReply ToReply(bool hasMore) =>
        new(Events, _next, HasGap, _closed, _closed && _wasCutOff, hasMore && !_closed);

    // A gap always comes before a reply's events, so a later one ends the reply and waits for the next.
    private bool TakeGap(ICursor cursor)
    {
        if (_events.Count > 0)
        {
            return !cursor.MayHaveGap;
        }

        HasGap |= cursor.PassGap() is not null;
        return true;
    }

    // Returns false if a frame was left for the next reply.
    private bool TakeFrames(ICursor cursor)
    {
        while (!cursor.Finished && cursor.Peek() is { } frame)
        {
            if (IsFull && !frame.IsClosingMark)
            {
                return false;
            }

            cursor.Pass(frame);
            if (frame.IsGapMark)
            {
                HasGap = true;
            }
            else if (frame.IsClosingMark)
            {
                _wasCutOff = frame.Event.Ending == Ending.CutOff;
            }
            else if (filter is null || filter.Matches(frame))
            {
                Add(frame, cursor);
            }
        }

        return true;
    }

    // A named topic's events keep the ids that their publishers were given.
    private void Add(Frame frame, ICursor cursor)
    {
        var line = frame.In(Form.Ndjson);
        if (frame.Event.Origin is not null && cursor.NeedsOwnId)
        {
            line = line.With(Cursors.IdOf(cursor));
        }

        _events.Add(line);
        _bytes += line.Bytes.Length;
    }
}
