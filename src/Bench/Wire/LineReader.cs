using System.Runtime.CompilerServices;

namespace Topics.Bench.Wire;

/// <summary>Finds lines in bytes that arrive in pieces. Of a line that spans pieces it keeps the start and the length.</summary>
internal struct LineReader
{
    private const int Kept = 512;

    private byte[]? _start;
    private long _length;
    private byte _last;

    /// <summary>Takes one line, without its ending, off the input. False means that the input is used up.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryRead(scoped ref ReadOnlySpan<byte> input, out ReadOnlySpan<byte> line, out long length)
    {
        var end = input.IndexOf((byte)'\n');
        if (end < 0 || _length > 0)
        {
            return TryJoin(ref input, end, out line, out length);
        }

        line = input[..(end > 0 && input[end - 1] == '\r' ? end - 1 : end)];
        length = line.Length;
        input = input[(end + 1)..];
        return true;
    }

    private bool TryJoin(scoped ref ReadOnlySpan<byte> input, int end, out ReadOnlySpan<byte> line, out long length)
    {
        var piece = end < 0 ? input : input[..end];
        input = end < 0 ? default : input[(end + 1)..];
        if (!piece.IsEmpty)
        {
            var used = (int)Math.Min(_length, Kept);
            piece[..Math.Min(piece.Length, Kept - used)].CopyTo((_start ??= new byte[Kept]).AsSpan(used));
            (_length, _last) = (_length + piece.Length, piece[^1]);
        }

        length = end < 0 ? 0 : _length - (_last == '\r' ? 1 : 0);
        line = _start.AsSpan(0, (int)Math.Min(length, Kept));
        _length = end < 0 ? _length : 0;
        return end >= 0;
    }
}
