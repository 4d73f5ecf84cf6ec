using System.Buffers.Text;
using System.Runtime.CompilerServices;
using Topics.Bench.Checking;

namespace Topics.Bench.Wire;

/// <summary>What a block of a stream turned out to be.</summary>
internal enum Block
{
    /// <summary>A comment, or a notice that says only that the stream is alive.</summary>
    Other,
    Event,

    /// <summary>An event that this run cannot have sent in that form.</summary>
    Damaged,
    Gap,
    Reconnect,
}

/// <summary>Reads SSE without decoding or allocating. As in a browser, a block that was cut off counts for nothing.</summary>
internal sealed class EventScanner(int size)
{
    private LineReader _lines;
    private byte[] _id = [],
        _nextId = [];
    private int _idLength,
        _nextIdLength = -1;
    private Block? _named;
    private Block _data;
    private Stamp _stamp;

    /// <summary>Of the event just read.</summary>
    public Stamp Stamp => _stamp;

    public ReadOnlySpan<byte> LastId => _id.AsSpan(0, _idLength);

    public TimeSpan Retry { get; private set; } = TimeSpan.FromSeconds(1);

    /// <summary>Begins a new connection.</summary>
    public void Reset() => (_lines, _nextIdLength, _named, _data) = (default, -1, null, Block.Other);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryRead(ref ReadOnlySpan<byte> input, out Block block)
    {
        block = Block.Other;
        while (_lines.TryRead(ref input, out var line, out var length))
        {
            if (line.IsEmpty)
            {
                block = _named ?? _data;
                if (_nextIdLength >= 0)
                {
                    (_id, _nextId, _idLength) = (_nextId, _id, _nextIdLength);
                }

                (_nextIdLength, _named, _data) = (-1, null, Block.Other);
                return true;
            }

            if (IsField(line, "data:"u8, out var value))
            {
                var whole = _data == Block.Other && length - (line.Length - value.Length) == size;
                _data = whole && Stamp.TryRead(value, out _stamp) ? Block.Event : Block.Damaged;
            }
            else if (IsField(line, "id:"u8, out value))
            {
                _nextId = _nextId.Length < value.Length ? new byte[value.Length * 2] : _nextId;
                value.CopyTo(_nextId);
                _nextIdLength = value.Length;
            }
            else if (IsField(line, "event:"u8, out value))
            {
                _named =
                    value.SequenceEqual("topics.gap"u8) ? Block.Gap
                    : value.SequenceEqual("topics.reconnect"u8) ? Block.Reconnect
                    : value.SequenceEqual("message"u8) ? null
                    : Block.Other;
            }
            else if (
                IsField(line, "retry:"u8, out value)
                && Utf8Parser.TryParse(value, out int milliseconds, out _)
                && milliseconds >= 0
            )
            {
                Retry = TimeSpan.FromMilliseconds(milliseconds);
            }
            else if (line[0] == ':')
            {
                return true;
            }
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsField(ReadOnlySpan<byte> line, ReadOnlySpan<byte> name, out ReadOnlySpan<byte> value)
    {
        var matches = line.StartsWith(name);
        value = matches
            ? line[(line.Length > name.Length && line[name.Length] == ' ' ? name.Length + 1 : name.Length)..]
            : default;
        return matches;
    }
}
