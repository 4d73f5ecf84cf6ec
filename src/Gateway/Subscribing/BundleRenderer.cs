using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Subscribing;

/// <summary>Lets the parts of a bundle take turns, so that a flood on one cannot starve the rest.</summary>
internal sealed class BundleRenderer(StreamRenderer[] parts, Dictionary<int, Refusal> refusals, StreamServices services)
    : IStreamRenderer
{
    // The part whose turn came last. Only this one can be in the middle of a line.
    private int _turn = parts.Length - 1;
    private long _heartbeatAt = services.Time.GetTimestamp();
    private bool _hasSaidLive;

    public bool IsDone => Array.TrueForAll(parts, part => part.IsDone);

    public bool Aborts => false;

    public Block? Unfinished => parts[_turn].Unfinished;

    public ICursor? Behind { get; private set; }

    public byte[] Opening()
    {
        var first = LineOf(Notice.Bundle(services.Heartbeat));
        var refused = refusals.SelectMany(entry =>
            Blocks.Labelled(Blocks.PartLabel(entry.Key), LineOf(Notice.Refused(entry.Value)))
        );
        return [.. first, .. refused, .. parts.SelectMany(part => part.Opening())];
    }

    public int Render(Span<byte> buffer, Notice? farewell, bool heartbeat)
    {
        if (farewell is not null && services.RetryAfter(farewell) is { } retry)
        {
            farewell = Notice.ShutdownWith(retry);
        }

        var beats = TakeHeartbeat(heartbeat);
        var length = parts[_turn].FinishBlock(buffer);
        int? firstBehind = null;
        for (var turns = 0; turns < parts.Length && length < buffer.Length; turns++)
        {
            _turn = (_turn + 1) % parts.Length;
            length += parts[_turn].Render(buffer[length..], farewell, beats);
            if (parts[_turn].Behind is not null)
            {
                firstBehind ??= _turn;
            }
        }

        Behind = firstBehind is null ? null : parts[firstBehind.Value].Behind;

        // The part that gets a page goes to the back of the queue, so that a long replay does not hold up another.
        if (firstBehind is not null && length < buffer.Length)
        {
            _turn = firstBehind.Value;
        }

        if (!_hasSaidLive && firstBehind is null && !IsDone)
        {
            length += TrySayLive(buffer[length..]);
        }

        return length;
    }

    // Returns the length written. If the line does not fit, it waits for the next write.
    private int TrySayLive(Span<byte> room)
    {
        var line = LineOf(Notice.Live);
        _hasSaidLive = line.AsSpan().TryCopyTo(room);
        return _hasSaidLive ? line.Length : 0;
    }

    private byte[] LineOf(Notice notice) =>
        Blocks.Notice(Form.Ndjson, notice, id: null, services.Time.GetUtcNow().ToUnixTimeMilliseconds());

    // A busy part keeps the stream from ever being silent. The others still need the heartbeat, whose id moves them
    // past the events that their filters have skipped.
    private bool TakeHeartbeat(bool isStreamSilent)
    {
        if (!isStreamSilent && services.Time.GetElapsedTime(_heartbeatAt) < services.Heartbeat)
        {
            return false;
        }

        _heartbeatAt = services.Time.GetTimestamp();
        return true;
    }
}
