using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Topics.Bench.Checking;

/// <summary>Identifies an event. Every event's data starts with the bytes of its label, in hexadecimal.</summary>
/// <param name="Lane">The topic and the publisher, as the <see cref="Ledger"/> numbers them.</param>
/// <param name="Sequence">The event's number in its lane. A lane's events must arrive in this order.</param>
/// <param name="Time">When the event was due, in microseconds on this process's clock.</param>
internal readonly record struct Label(int Lane, uint Sequence, long Time)
{
    /// <summary>The struct has 16 bytes, and each takes two digits.</summary>
    public const int Length = 32;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryRead(ReadOnlySpan<byte> data, out Label label)
    {
        label = default;
        if (data.Length < Length)
        {
            return false;
        }

        var bytes = MemoryMarshal.AsBytes(new Span<Label>(ref label));
        return Convert.FromHexString(data[..Length], bytes, out _, out _) == OperationStatus.Done;
    }

    public void Write(Span<byte> data)
    {
        var bytes = MemoryMarshal.AsBytes(new ReadOnlySpan<Label>(in this));
        Convert.TryToHexString(bytes, data, out _);
    }
}
