namespace Topics.Gateway.Subscribing;

/// <summary>
/// Puts bytes into the room that a write has left, and keeps what does not fit for the next write. It points into the
/// shared frames, so a stalled reader holds no copy.
/// </summary>
/// <remarks>This is a mutable struct, to spare each stream an object, so its field must not be read-only.</remarks>
internal struct Overflow
{
    private Queue<ReadOnlyMemory<byte>>? _waiting;

    public readonly bool IsEmpty => _waiting is null;

    public void Put(ReadOnlyMemory<byte> bytes, ref Span<byte> room)
    {
        var fits = Math.Min(bytes.Length, room.Length);
        bytes.Span[..fits].CopyTo(room);
        room = room[fits..];
        if (fits < bytes.Length)
        {
            _waiting ??= new Queue<ReadOnlyMemory<byte>>();
            _waiting.Enqueue(bytes[fits..]);
        }
    }

    /// <summary>For bytes that will be written over, so that it cannot point to them.</summary>
    public void PutCopy(ReadOnlySpan<byte> bytes, ref Span<byte> room)
    {
        if (bytes.TryCopyTo(room))
        {
            room = room[bytes.Length..];
        }
        else
        {
            Put(bytes.ToArray(), ref room);
        }
    }

    /// <summary>What still does not fit goes on waiting.</summary>
    public void Drain(ref Span<byte> room)
    {
        var waiting = _waiting;
        _waiting = null;
        while (waiting?.Count > 0)
        {
            Put(waiting.Dequeue(), ref room);
        }
    }
}
