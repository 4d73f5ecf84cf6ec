using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Topics.Bench.Checking;

/// <summary>
/// The start of every event, in hex. A lane is one publisher's events on one topic, which are numbered from zero and must
/// arrive in that order. The time is when the event was due, on this process's own clock.
/// </summary>
internal readonly record struct Stamp(int Lane, uint Sequence, long Time)
{
    public const int Length = 32;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryRead(ReadOnlySpan<byte> data, out Stamp stamp)
    {
        stamp = default;
        return data.Length >= Length
            && Convert.FromHexString(data[..Length], MemoryMarshal.AsBytes(new Span<Stamp>(ref stamp)), out _, out _)
                == OperationStatus.Done;
    }

    public void Write(Span<byte> data) =>
        Convert.TryToHexString(MemoryMarshal.AsBytes(new ReadOnlySpan<Stamp>(in this)), data, out _);
}
