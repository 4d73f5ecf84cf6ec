using System.Text;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Telemetry;
using Topics.Grains.Events;

namespace Topics.Gateway.Subscribing;

/// <summary>Decides what one stream says next, and copies it into the buffer of a write. It does no I/O and never waits.</summary>
internal sealed class StreamRenderer(
    List<Cursor> cursors,
    Form form,
    EventFilter? filter,
    bool heartbeatIsEvent,
    GatewayTelemetry telemetry,
    TimeProvider time
)
{
    // No blank line follows, since some clients fire an event on each.
    private static readonly byte[] Comment = ": heartbeat\n"u8.ToArray();

    // The rest of a block that did not fit. It points into the shared frame, so a stalled reader holds no copy.
    private Queue<ReadOnlyMemory<byte>>? _overflow;
    private int _turn;
    private bool _skipped;

    /// <summary>The stream's last words have been said, or there are none to say.</summary>
    public bool Ended { get; private set; }

    public bool HasOverflow => _overflow is not null;

    /// <summary>A cursor that needs a page from its grain.</summary>
    public Cursor? Behind { get; private set; }

    public byte[] Opening(int retry) =>
        Blocks.Notice(form, Notice.Open(cursors.Select(cursor => cursor.Feed.Topic)), Id(), Now(), retry);

    /// <summary>Returns the length written. Anything less than the whole buffer means that there is no more for now.</summary>
    public int Render(Span<byte> buffer, Notice? farewell, bool heartbeat)
    {
        var room = buffer;
        DrainOverflow(ref room);
        Behind = null;
        if (!Ended && farewell is null)
        {
            // Each write starts at another topic, so that a flood on one cannot starve the rest.
            _turn = (_turn + 1) % cursors.Count;
            for (var index = 0; index < cursors.Count && !room.IsEmpty; index++)
            {
                RenderTopic(cursors[(_turn + index) % cursors.Count], ref room);
            }

            Ended = cursors.TrueForAll(cursor => cursor.Finished);
        }
        else if (!Ended && farewell is not null)
        {
            Say(farewell, ref room);
            Ended = true;
        }

        if (heartbeat && room.Length == buffer.Length && !Ended && form != Form.Text)
        {
            if (_skipped || heartbeatIsEvent || form == Form.Ndjson)
            {
                Say(Notice.Cursor, ref room);
            }
            else
            {
                Put(Comment, ref room);
            }
        }

        return buffer.Length - room.Length;
    }

    private void RenderTopic(Cursor cursor, ref Span<byte> room)
    {
        if (cursor.PassGap() is { } gap)
        {
            // The notice carries the first id that is past the gap, so a cut cannot hide it.
            telemetry.Gaps.Add(1);
            Say(Notice.Gap(cursor.Feed.Topic, gap), ref room);
        }

        var delivered = 0;
        while (!room.IsEmpty && cursor.Next() is { } frame)
        {
            if (frame.Event.Ending != Ending.None)
            {
                Say(Notice.Closed(cursor.Feed.Topic, frame.Event.Ending), ref room);
            }
            else if (filter is null || filter.Matches(frame))
            {
                Deliver(frame.In(form), ref room);
                delivered++;
            }
            else
            {
                _skipped = true;
            }
        }

        telemetry.Deliveries.Add(delivered);
        Behind ??= !room.IsEmpty && cursor.IsBehind ? cursor : null;
    }

    private void Deliver(Block block, ref Span<byte> room)
    {
        var done = 0;
        if (cursors.Count > 1 && block.Ids.Length > 0)
        {
            var id = Encoding.ASCII.GetBytes(Id());
            foreach (var place in block.Ids)
            {
                Put(block.Bytes.AsMemory(done..place.Start), ref room);
                Put(id, ref room);
                done = place.End.Value;
            }
        }

        Put(block.Bytes.AsMemory(done), ref room);
        _skipped = false;
    }

    private void Say(Notice notice, ref Span<byte> room)
    {
        Put(Blocks.Notice(form, notice, Id(), Now()), ref room);
        _skipped = false;
    }

    private void Put(ReadOnlyMemory<byte> bytes, ref Span<byte> room)
    {
        var fits = Math.Min(bytes.Length, room.Length);
        bytes.Span[..fits].CopyTo(room);
        room = room[fits..];
        if (fits < bytes.Length)
        {
            (_overflow ??= new()).Enqueue(bytes[fits..]);
        }
    }

    private void DrainOverflow(ref Span<byte> room)
    {
        (var waiting, _overflow) = (_overflow, null);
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
            bookmarks[index] = new(cursors[index].Feed.Digest, cursors[index].Position);
        }

        return EventIds.Encode(bookmarks);
    }

    private long Now() => time.GetUtcNow().ToUnixTimeMilliseconds();
}
