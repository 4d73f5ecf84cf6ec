namespace Topics.Bench.Wire;

/// <summary>It grows whenever a read fills it, so idle streams stay small and busy ones read seldom.</summary>
internal sealed class ReadBuffer
{
    private const int Smallest = 1024;
    private const int Largest = 64 * 1024;
    private const int Growth = 4;

    private byte[] _bytes = new byte[Smallest];

    /// <summary>Where the next read should put its bytes.</summary>
    public Memory<byte> Room => _bytes;

    /// <summary>Returns what the last read put in <see cref="Room"/>. It is valid until the next read.</summary>
    public ReadOnlySpan<byte> Take(int count)
    {
        var taken = _bytes.AsSpan(0, count);
        if (count == _bytes.Length && count < Largest)
        {
            _bytes = new byte[count * Growth];
        }

        return taken;
    }
}
