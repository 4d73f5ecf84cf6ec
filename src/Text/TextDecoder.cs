using System.Text;

namespace Topics.Text;

/// <summary>Turns a body's bytes into text, with the same result wherever the body is cut into chunks.</summary>
internal sealed class TextDecoder(Encoding declared, ITextSink sink)
{
    private const int PieceBytes = 512;

    // UTF-32 LE before UTF-16 LE, whose mark it begins with.
    private static readonly Encoding[] Marked =
    [
        new UTF8Encoding(true, true),
        new UTF32Encoding(false, true, true),
        new UTF32Encoding(true, true, true),
        new UnicodeEncoding(false, true, true),
        new UnicodeEncoding(true, true, true),
    ];

    private Encoding _encoding = declared;
    private Decoder? _decoder;
    private byte[] _held = [];
    private bool _afterReturn;

    public static Encoding EncodingFor(string? charset)
    {
        if (
            string.IsNullOrEmpty(charset)
            || charset.Equals("utf-8", StringComparison.OrdinalIgnoreCase)
            || charset.Equals("utf8", StringComparison.OrdinalIgnoreCase)
        )
        {
            return Marked[0];
        }

        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(
                charset,
                EncoderFallback.ExceptionFallback,
                DecoderFallback.ExceptionFallback
            ) ?? Encoding.GetEncoding(charset, EncoderFallback.ExceptionFallback, DecoderFallback.ExceptionFallback);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new UnknownCharsetException(charset);
        }
    }

    /// <summary>For text that arrives in a parameter or a JSON string rather than as a body.</summary>
    public static byte[] ToData(string text) =>
        Encoding.UTF8.GetBytes(text.Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n'));

    public void Write(ReadOnlySpan<byte> bytes, bool final)
    {
        if (_decoder is null)
        {
            bytes = _held.Length == 0 ? bytes : (byte[])[.. _held, .. bytes];
            if (!TryDropMark(ref bytes, final))
            {
                _held = bytes.ToArray();
                return;
            }

            _decoder = _encoding.GetDecoder();
        }

        // A piece never runs past a line end, so every line before a bad byte is passed on. Only in UTF-8 can one be
        // found without decoding.
        while (!bytes.IsEmpty)
        {
            var piece = bytes[..(_encoding is UTF8Encoding ? Math.Min(bytes.Length, PieceBytes) : 1)];
            piece = piece.IndexOfAny((byte)'\n', (byte)'\r') is >= 0 and var end ? piece[..(end + 1)] : piece;
            Decode(_decoder, piece, flush: false);
            bytes = bytes[piece.Length..];
        }

        if (final)
        {
            Decode(_decoder, [], flush: true);
        }
    }

    // False while the bytes so far could still become a mark.
    private bool TryDropMark(ref ReadOnlySpan<byte> bytes, bool final)
    {
        foreach (var encoding in Marked)
        {
            if (bytes.StartsWith(encoding.Preamble))
            {
                bytes = bytes[encoding.Preamble.Length..];
                _encoding = encoding;
                return true;
            }

            if (!final && encoding.Preamble.StartsWith(bytes))
            {
                return false;
            }
        }

        return true;
    }

    private void Decode(Decoder decoder, ReadOnlySpan<byte> piece, bool flush)
    {
        Span<char> text = stackalloc char[piece.Length + 8];
        try
        {
            text = text[..decoder.GetChars(piece, text, flush)];
        }
        catch (DecoderFallbackException error)
        {
            throw new InvalidTextException(_encoding.WebName, error.BytesUnknown ?? []);
        }

        var length = 0;
        foreach (var character in text)
        {
            if (character != '\n' || !_afterReturn)
            {
                text[length++] = character == '\r' ? '\n' : character;
            }

            _afterReturn = character == '\r';
        }

        Span<byte> utf8 = stackalloc byte[length * 3];
        sink.Write(utf8[..Encoding.UTF8.GetBytes(text[..length], utf8)]);
    }
}
