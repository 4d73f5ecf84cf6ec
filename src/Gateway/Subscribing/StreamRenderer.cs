using System.Text;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Reading;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// Decides what one stream says next, and copies it into the buffer of a write. It does no I/O and never waits. Only
/// the stream's write loop calls it.
/// </summary>
internal sealed class StreamRenderer(
    List<Cursor> cursors,
    Form form,
    EventFilter? filter,
    bool heartbeatIsEvent,
    StreamServices services
)
{
    // No blank line follows, since some clients fire an event on each.
    private static readonly byte[] HeartbeatComment = ": heartbeat\n"u8.ToArray();

    // The rest of a block that did not fit. It points into the shared frame, so a stalled reader holds no copy.
    private Queue<ReadOnlyMemory<byte>>? _overflow;

    // Each write starts at another topic, so that a flood on one cannot starve the rest.
    private int _firstTopic;

    // The filter has skipped events since the last id, so the client's id is behind the cursors.
    private bool _hasSkipped;
    private bool _hasSaidLastWords;

    /// <summary>The stream's last words have been rendered in full, or there are none to say.</summary>
    public bool IsDone => _hasSaidLastWords && _overflow is null;

    /// <summary>After a render: a cursor that needs a page from its grain.</summary>
    public Cursor? Behind { get; private set; }

    public byte[] Opening(int retry) =>
        Blocks.Notice(form, Notice.Open(cursors.Select(cursor => cursor.Feed.Topic)), Id(), Now(), retry);

    /// <summary>
    /// Returns the length written. Anything less than the whole buffer means that there is no more for now.
    /// </summary>
    public int Render(Span<byte> buffer, Notice? farewell, bool heartbeat)
    {
        var room = buffer;
        DrainOverflow(ref room);
        Behind = null;
        if (_hasSaidLastWords)
        {
            return buffer.Length - room.Length;
        }

        if (farewell is null)
        {
            RenderTopics(ref room);
            _hasSaidLastWords = cursors.TrueForAll(cursor => cursor.Finished);
        }
        else
        {
            Say(farewell, ref room);
            _hasSaidLastWords = true;
        }

        var isSilent = room.Length == buffer.Length;
        if (heartbeat && isSilent && !_hasSaidLastWords)
        {
            RenderHeartbeat(ref room);
        }

        return buffer.Length - room.Length;
    }

    private void RenderTopics(ref Span<byte> room)
    {
        _firstTopic = (_firstTopic + 1) % cursors.Count;
        for (var index = 0; index < cursors.Count && !room.IsEmpty; index++)
        {
            RenderTopic(cursors[(_firstTopic + index) % cursors.Count], ref room);
        }
    }

    private void RenderTopic(Cursor cursor, ref Span<byte> room)
    {
        if (cursor.PassGap() is { } reason)
        {
            // The notice carries the first id that is past the gap, so a cut cannot hide it.
            services.Telemetry.Gaps.Add(1);
            Say(Notice.Gap(cursor.Feed.Topic, reason), ref room);
        }

        var delivered = 0;
        while (!room.IsEmpty && cursor.Peek() is { } frame)
        {
            cursor.Pass(frame);
            if (frame.IsClosingMark)
            {
                Say(Notice.Closed(cursor.Feed.Topic, frame.Event.Ending), ref room);
            }
            else if (filter is null || filter.Matches(frame))
            {
                Deliver(frame.In(form), needsOwnId: cursors.Count > 1 || cursor.NeedsOwnId, ref room);
                delivered++;
            }
            else
            {
                _hasSkipped = true;
            }
        }

        services.Telemetry.Deliveries.Add(delivered);
        if (!room.IsEmpty && cursor.IsBehind)
        {
            Behind ??= cursor;
        }
    }

    private void RenderHeartbeat(ref Span<byte> room)
    {
        if (form == Form.Text)
        {
            return;
        }

        if (_hasSkipped || heartbeatIsEvent || form == Form.Ndjson)
        {
            Say(Notice.Cursor, ref room);
        }
        else
        {
            Put(HeartbeatComment, ref room);
        }
    }

    private void Deliver(Block block, bool needsOwnId, ref Span<byte> room)
    {
        var copied = 0;
        if (needsOwnId && block.Ids.Length > 0)
        {
            var id = Encoding.ASCII.GetBytes(Id());
            foreach (var place in block.Ids)
            {
                Put(block.Bytes.AsMemory(copied..place.Start), ref room);
                Put(id, ref room);
                copied = place.End.Value;
            }
        }

        Put(block.Bytes.AsMemory(copied), ref room);
        _hasSkipped = false;
    }

    private void Say(Notice notice, ref Span<byte> room)
    {
        Put(Blocks.Notice(form, notice, Id(), Now()), ref room);
        _hasSkipped = false;
    }

    private void Put(ReadOnlyMemory<byte> bytes, ref Span<byte> room)
    {
        var fits = Math.Min(bytes.Length, room.Length);
        bytes.Span[..fits].CopyTo(room);
        room = room[fits..];
        if (fits < bytes.Length)
        {
            _overflow ??= new Queue<ReadOnlyMemory<byte>>();
            _overflow.Enqueue(bytes[fits..]);
        }
    }

    // What still does not fit goes into a new overflow.
    private void DrainOverflow(ref Span<byte> room)
    {
        var waiting = _overflow;
        _overflow = null;
        while (waiting?.Count > 0)
        {
            Put(waiting.Dequeue(), ref room);
        }
    }

    private string Id()
    {
        Span<Bookmark> bookmarks = stackalloc Bookmark[cursors.Count];
        for (var index = 0; index < cursors.Count; index++)
        {
            bookmarks[index] = cursors[index].Bookmark;
        }

        return EventIds.Encode(bookmarks);
    }

    private long Now() => services.Time.GetUtcNow().ToUnixTimeMilliseconds();
}
