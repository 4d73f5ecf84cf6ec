using Topics.Hosting.Refusals;
using Topics.Text;

namespace Topics.Gateway.Requests;

/// <summary>Gathers text up to a limit. Each byte is charged to the request's share, which the caller releases.</summary>
internal sealed class TextBuffer(int limit, PendingBytes.Share share, Func<Refusal> tooLarge) : ITextSink
{
    // Blocks stay off the large object heap, and a stalled body wastes at most one.
    private const int BlockBytes = 32 << 10;

    private List<byte[]>? _full;
    private byte[] _block = [];
    private int _filled;

    public int Length { get; private set; }

    public void Write(ReadOnlySpan<byte> text)
    {
        if (text.Length > limit - Length)
        {
            throw tooLarge();
        }

        share.Take(text.Length);
        Length += text.Length;
        while (!text.IsEmpty)
        {
            if (_filled == BlockBytes)
            {
                (_full ??= []).Add(_block);
                (_block, _filled) = (new byte[BlockBytes], 0);
            }
            else if (_filled == _block.Length)
            {
                Array.Resize(ref _block, Math.Min(BlockBytes, Math.Max(_filled * 2, _filled + text.Length)));
            }

            var part = text[..Math.Min(text.Length, _block.Length - _filled)];
            part.CopyTo(_block.AsSpan(_filled));
            _filled += part.Length;
            text = text[part.Length..];
        }
    }

    /// <summary>Returns the text and starts again.</summary>
    public byte[] Take()
    {
        var text = _block;
        if (_full is not null || _filled != _block.Length)
        {
            text = new byte[Length];
            for (var index = 0; index < _full?.Count; index++)
            {
                _full[index].CopyTo(text, index * BlockBytes);
            }

            _block.AsSpan(0, _filled).CopyTo(text.AsSpan(Length - _filled));
        }

        (_full, _block, _filled, Length) = (null, [], 0, 0);
        return text;
    }
}
