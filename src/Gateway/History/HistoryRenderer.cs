using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Reading;
using Topics.Gateway.Refusals;
using Topics.Grains.Events;

namespace Topics.Gateway.History;

/// <summary>Gathers one reply from a cursor, and charges it to a budget until it is disposed.</summary>
internal sealed class HistoryRenderer(EventFilter? filter, int limit, MemoryBudget budget) : IDisposable
{
    private const int MaxBytes = 4 << 20;

    // A reply of this size costs no more than its connection, and is given however short memory is.
    private const int SmallBytes = 16 << 10;

    // The reply is copied when it is sent.
    private const long Copies = 2;

    private readonly List<Envelope> _events = [];
    private int _bytes;
    private bool _closed;

    /// <summary>Where the next request goes on.</summary>
    public Bookmark Next { get; private set; }

    public bool HasGap { get; private set; }

    public bool HasNews => _events.Count > 0 || HasGap || _closed;

    /// <summary>How many events to read: one more than fits, to see a closing mark that directly follows.</summary>
    public int Wanted => filter is null ? limit - _events.Count + 1 : Page.MaxEvents;

    private bool IsFull => _events.Count == limit || _bytes >= (budget.IsHalfSpent ? SmallBytes : MaxBytes);

    /// <summary>Takes what the cursor has. Returns whether a page from the grain could add more.</summary>
    public bool Render(Cursor cursor)
    {
        var hasRoom = TakeGap(cursor);
        if (hasRoom)
        {
            hasRoom = TakeFrames(cursor);
        }

        Next = cursor.Bookmark;
        _closed = cursor.Finished;
        return hasRoom && !_closed && cursor.IsBehind;
    }

    public HistoryReply ToReply() => new(_events, EventIds.Encode([Next]), HasGap, _closed);

    public void Dispose() => budget.Add(-Copies * _bytes);

    // A gap always comes before a reply's events, so a later one ends the reply and waits for the next.
    private bool TakeGap(Cursor cursor)
    {
        if (_events.Count > 0)
        {
            return !cursor.MayHaveGap;
        }

        HasGap |= cursor.PassGap() is not null;
        return true;
    }

    // Returns false if a frame was left for the next reply.
    private bool TakeFrames(Cursor cursor)
    {
        while (!cursor.Finished && cursor.Peek() is { } frame)
        {
            if (IsFull && !frame.IsClosingMark)
            {
                return false;
            }

            cursor.Pass(frame);
            if (!frame.IsClosingMark && (filter is null || filter.Matches(frame)))
            {
                Add(frame.In(Form.Ndjson).Bytes);
            }
        }

        return true;
    }

    private void Add(byte[] line)
    {
        if (budget.IsSpent && line.Length > SmallBytes)
        {
            throw GatewayRefusal.Busy("This gateway holds too many unread replies. Try again shortly.");
        }

        _events.Add(new Envelope(line));
        _bytes += line.Length;
        budget.Add(Copies * line.Length);
    }
}
