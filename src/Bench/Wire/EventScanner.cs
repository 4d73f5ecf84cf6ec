using System.Buffers.Text;
using System.Runtime.CompilerServices;
using Topics.Bench.Checking;

namespace Topics.Bench.Wire;

/// <summary>
/// Reads Server-Sent Events without decoding or allocating. As in a browser, a block that was cut off counts for
/// nothing, and its id is not kept.
/// </summary>
internal sealed class EventScanner(int eventSize)
{
    private LineReader _lines;

    // The two id buffers swap roles when a block ends, so that neither is copied or allocated again.
    private byte[] _lastId = [];
    private int _lastIdLength;
    private byte[] _pendingId = [];
    private int _pendingIdLength;
    private bool _hasPendingId;

    // These say what the unfinished block is, going by its name and by its data. The name decides if there is one.
    private BlockKind? _kindByName;
    private BlockKind _kindByData;
    private Label _label;

    /// <summary>The label of the event that was just read.</summary>
    public Label Label => _label;

    /// <summary>The id to resume from. It is empty until a whole block has had one.</summary>
    public ReadOnlySpan<byte> LastId => _lastId.AsSpan(0, _lastIdLength);

    /// <summary>How long the hub wants a subscriber to wait before it reconnects.</summary>
    public TimeSpan Retry { get; private set; } = TimeSpan.FromSeconds(1);

    /// <summary>Prepares for a new stream, keeping the last id and the retry time.</summary>
    public void Reset()
    {
        _lines = default;
        StartBlock();
    }

    /// <summary>Takes the next block off the input. Returns false when the input is used up.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryRead(ref ReadOnlySpan<byte> input, out BlockKind block)
    {
        block = BlockKind.Other;
        while (_lines.TryRead(ref input, out var line, out var fullLength))
        {
            if (line.IsEmpty)
            {
                block = EndBlock();
                return true;
            }

            if (IsField(line, "data:"u8, out var value))
            {
                var nameLength = line.Length - value.Length;
                ReadData(value, fullLength - nameLength);
            }
            else if (IsField(line, "id:"u8, out value))
            {
                ReadId(value);
            }
            else if (IsField(line, "event:"u8, out value))
            {
                _kindByName = KindOfName(value);
            }
            else if (IsField(line, "retry:"u8, out value))
            {
                ReadRetry(value);
            }
            else if (line[0] == ':')
            {
                // A comment is reported at once, because some servers open a stream with nothing else.
                return true;
            }
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsField(ReadOnlySpan<byte> line, ReadOnlySpan<byte> name, out ReadOnlySpan<byte> value)
    {
        if (!line.StartsWith(name))
        {
            value = default;
            return false;
        }

        var hasSpace = line.Length > name.Length && line[name.Length] == ' ';
        value = line[(hasSpace ? name.Length + 1 : name.Length)..];
        return true;
    }

    /// <summary>Returns null for "message", which is the same as having no name.</summary>
    private static BlockKind? KindOfName(ReadOnlySpan<byte> name)
    {
        if (name.SequenceEqual("topics.gap"u8))
        {
            return BlockKind.Gap;
        }

        if (name.SequenceEqual("topics.reconnect"u8))
        {
            return BlockKind.Reconnect;
        }

        return name.SequenceEqual("message"u8) ? null : BlockKind.Other;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void StartBlock()
    {
        _hasPendingId = false;
        _kindByName = null;
        _kindByData = BlockKind.Other;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private BlockKind EndBlock()
    {
        if (_hasPendingId)
        {
            (_lastId, _pendingId) = (_pendingId, _lastId);
            _lastIdLength = _pendingIdLength;
        }

        var kind = _kindByName ?? _kindByData;
        StartBlock();
        return kind;
    }

    // Every event of a run is one line of the planned size that starts with a label.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ReadData(ReadOnlySpan<byte> start, long size)
    {
        var isFirstLine = _kindByData == BlockKind.Other;
        if (!isFirstLine || size != eventSize)
        {
            _kindByData = BlockKind.Damaged;
            return;
        }

        var hasLabel = Label.TryRead(start, out _label);
        _kindByData = hasLabel ? BlockKind.Event : BlockKind.Damaged;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ReadId(ReadOnlySpan<byte> id)
    {
        if (_pendingId.Length < id.Length)
        {
            _pendingId = new byte[id.Length * 2];
        }

        id.CopyTo(_pendingId);
        _pendingIdLength = id.Length;
        _hasPendingId = true;
    }

    private void ReadRetry(ReadOnlySpan<byte> value)
    {
        if (Utf8Parser.TryParse(value, out int milliseconds, out _) && milliseconds >= 0)
        {
            Retry = TimeSpan.FromMilliseconds(milliseconds);
        }
    }
}
