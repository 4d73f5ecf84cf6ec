using System.Runtime.InteropServices;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Presence;
using Topics.Grains.Events;

namespace Topics.Gateway.Subscribing;

/// <summary>Renders one part, which is the whole stream unless that is a bundle.</summary>
internal sealed class StreamRenderer(
    List<ICursor> cursors,
    Watcher[] watchers,
    StreamOptions options,
    StreamServices services
) : IStreamRenderer
{
    // No blank line follows, since some clients fire an event on each.
    private static readonly byte[] HeartbeatComment = ": heartbeat\n"u8.ToArray();
    private static readonly byte[] BlankLine = "\n"u8.ToArray();

    private Overflow _overflow;

    // Each write starts at another topic, so that a flood on one cannot starve the rest.
    private int _firstTopic;

    // The filter has skipped events since the last id, so the client's id is behind the cursors.
    private bool _hasSkipped;
    private bool _hasSaidLastWords;

    // Google's model SDK skips, without a word, an event that shares its block with a comment.
    private bool _owesBlankLine;

    public bool IsDone => _hasSaidLastWords && _overflow.IsEmpty;

    public bool Aborts { get; private set; }

    public Block? Unfinished { get; private set; }

    public ICursor? Behind { get; private set; }

    /// <summary>All of its topics are closed and have been read.</summary>
    public bool IsFinished => cursors.TrueForAll(cursor => cursor.Finished);

    public byte[] Opening()
    {
        var open = Notice.Open(cursors.Select(cursor => cursor.Name));
        var block = Blocks.Notice(options.Form, open, Id(), Now(), services.SpreadRetry());
        return options.PartLabel is { } label ? Blocks.Labelled(label, block) : block;
    }

    /// <summary>Renders only the rest of a block that did not fit, and returns the length written.</summary>
    public int FinishBlock(Span<byte> buffer)
    {
        var room = buffer;
        DrainOverflow(ref room);
        return buffer.Length - room.Length;
    }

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
            // Members come first, but a long and busy list must leave room for events.
            RenderPresence(ref room, leave: buffer.Length / 2);
            RenderTopics(ref room);
            RenderPresence(ref room, leave: 0);
            _hasSaidLastWords = Aborts || IsFinished;

            // The response goes on for the other parts, so its end cannot tell the reader.
            if (_hasSaidLastWords && options.PartLabel is not null)
            {
                Say(Notice.End, ref room);
            }
        }
        else
        {
            Say(farewell, ref room, services.RetryAfter(farewell));
            _hasSaidLastWords = true;
            Aborts = options.AbortsAtFarewell;
        }

        var isSilent = room.Length == buffer.Length;
        if (heartbeat && isSilent && !_hasSaidLastWords)
        {
            RenderHeartbeat(ref room);
        }

        return buffer.Length - room.Length;
    }

    private void RenderPresence(ref Span<byte> room, int leave)
    {
        foreach (var watcher in watchers)
        {
            while (room.Length > leave && watcher.Next() is { } notice)
            {
                Say(notice, ref room);
            }
        }
    }

    private void RenderTopics(ref Span<byte> room)
    {
        _firstTopic = (_firstTopic + 1) % cursors.Count;
        var id = RunningId.Begin();
        var delivered = 0;
        for (var index = 0; index < cursors.Count && !room.IsEmpty && !Aborts; index++)
        {
            var turn = (_firstTopic + index) % cursors.Count;
            if (!cursors[turn].IsSettled)
            {
                delivered += RenderTopic(turn, id, ref room);
                id.Follow(cursors, turn);
            }
        }

        services.Telemetry.Deliveries.Add(delivered);
    }

    // Returns how many events it delivered.
    private int RenderTopic(int turn, RunningId id, ref Span<byte> room)
    {
        var cursor = cursors[turn];
        if (cursor.PassGap() is { } reason)
        {
            RenderGap(cursor.Name, reason, ref room);
        }

        var delivered = 0;
        while (!room.IsEmpty && !Aborts && cursor.Peek() is { } frame)
        {
            cursor.Pass(frame);
            if (frame.IsClosingMark)
            {
                RenderClosing(cursor, frame, ref room);
            }
            else if (frame.IsGapMark)
            {
                RenderGap(frame.Topic, GapReason.Expired, ref room);
            }
            else if (options.Filter is null || options.Filter.Matches(frame))
            {
                var block = frame.In(options.Form);
                var needsOwnId = block.Ids.Length > 0 && (cursors.Count > 1 || cursor.NeedsOwnId);
                Deliver(block, needsOwnId ? id.Spell(cursors, turn) : [], ref room);
                delivered++;
            }
            else
            {
                _hasSkipped = true;
            }
        }

        if (!room.IsEmpty && !Aborts && cursor.IsBehind)
        {
            Behind ??= cursor;
        }

        return delivered;
    }

    // The notice carries the first id that is past the gap, so a cut cannot hide it.
    private void RenderGap(string topic, GapReason reason, ref Span<byte> room)
    {
        services.Telemetry.Gaps.Add(1);
        Say(Notice.Gap(topic, reason), ref room);
        AbortIfPlain();
    }

    private void RenderClosing(ICursor cursor, Frame mark, ref Span<byte> room)
    {
        Say(Notice.Closed(mark.Topic, mark.Event.Ending), ref room);
        if (mark.Event.Ending == Ending.CutOff || cursor.LacksStart)
        {
            AbortIfPlain();
        }
    }

    // A plain stream has no notices, so this is its only way to tell of trouble.
    private void AbortIfPlain()
    {
        if (options.Form == Form.Plain)
        {
            Aborts = true;
        }
    }

    private void RenderHeartbeat(ref Span<byte> room)
    {
        if (options.Form == Form.Text)
        {
            return;
        }

        var wantsCursor = _hasSkipped || options.HeartbeatIsEvent;
        if (wantsCursor && options.Form != Form.Plain)
        {
            Say(Notice.Cursor, ref room);
        }
        else
        {
            _overflow.Put(HeartbeatComment, ref room);
            _owesBlankLine = options.Form == Form.Plain;
        }
    }

    // Without an id of its own, the block keeps the one that it came with.
    private void Deliver(Block block, ReadOnlySpan<byte> ownId, ref Span<byte> room)
    {
        if (_owesBlankLine)
        {
            _owesBlankLine = false;
            _overflow.Put(BlankLine, ref room);
        }

        var copied = PutLabel(ref room);
        if (!ownId.IsEmpty)
        {
            foreach (var place in block.Ids)
            {
                _overflow.Put(block.Bytes.AsMemory(copied..place.Start), ref room);
                _overflow.PutCopy(ownId, ref room);
                copied = place.End.Value;
            }
        }

        _overflow.Put(block.Bytes.AsMemory(copied), ref room);
        _hasSkipped = false;
        if (!_overflow.IsEmpty)
        {
            Unfinished = block;
        }
    }

    private void Say(Notice notice, ref Span<byte> room, int? retry = null)
    {
        var block = Blocks.Notice(options.Form, notice, Id(), Now(), retry);
        var copied = PutLabel(ref room);
        _overflow.Put(block.AsMemory(copied), ref room);
        _hasSkipped = false;
    }

    // Returns how many bytes at the start of the next block the label stands for.
    private int PutLabel(ref Span<byte> room)
    {
        if (options.PartLabel is not { } label)
        {
            return 0;
        }

        _overflow.Put(label, ref room);
        return Blocks.BytesUnderLabel;
    }

    private void DrainOverflow(ref Span<byte> room)
    {
        _overflow.Drain(ref room);
        if (_overflow.IsEmpty)
        {
            Unfinished = null;
        }
    }

    private string Id() => Cursors.IdOf(CollectionsMarshal.AsSpan(cursors));

    private long Now() => services.Time.GetUtcNow().ToUnixTimeMilliseconds();
}
