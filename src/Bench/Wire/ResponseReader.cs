using System.Buffers;
using System.Buffers.Text;
using System.Runtime.CompilerServices;
using System.Text;

namespace Topics.Bench.Wire;

/// <summary>Reads HTTP/1.1 responses in place. HttpClient would allocate for each publish and copy each delivery.</summary>
internal sealed class ResponseReader
{
    private const int LongestRefusal = 4096;

    private LineReader _lines;
    private Part _part;
    private long _left;
    private bool _chunked;
    private ArrayBufferWriter<byte>? _refusal;

    private enum Part
    {
        Status,
        Headers,
        Body,
        ChunkSize,
        ChunkEnd,
        Trailers,
        Done,
    }

    public int Status { get; private set; }

    public bool IsSuccess => Status is >= 200 and < 300;

    public bool IsDone => _part == Part.Done;

    /// <summary>The connection serves no further request.</summary>
    public bool Closes { get; private set; }

    /// <summary>The start of the body of a response that is not a success.</summary>
    public ReadOnlyMemory<byte> Refusal => _refusal?.WrittenMemory ?? default;

    public void Reset()
    {
        (_lines, _part, _left, _chunked, Status, Closes) = (
            IsDone ? _lines : default,
            Part.Status,
            -1,
            false,
            0,
            false
        );
        _refusal?.ResetWrittenCount();
    }

    /// <summary>The peer has closed the connection, which is how a body without a length ends.</summary>
    public void End() =>
        _part =
            _part == Part.Body && !_chunked && Closes
                ? Part.Done
                : throw new IOException("The connection closed in the middle of a reply");

    /// <summary>Takes the next piece of a successful response's body off the input.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryRead(scoped ref ReadOnlySpan<byte> input, out ReadOnlySpan<byte> body)
    {
        while (!input.IsEmpty && !IsDone)
        {
            if (_part != Part.Body)
            {
                _part = _lines.TryRead(ref input, out var line, out _) ? After(line) : _part;
                continue;
            }

            body = input[..(int)Math.Min(input.Length, _left)];
            input = input[body.Length..];
            _left -= body.Length;
            _part =
                _left > 0 ? Part.Body
                : _chunked ? Part.ChunkEnd
                : Part.Done;
            if (IsSuccess)
            {
                return true;
            }

            (_refusal ??= new()).Write(body[..Math.Min(body.Length, LongestRefusal - _refusal.WrittenCount)]);
        }

        body = default;
        return false;
    }

    private static bool IsHeader(ReadOnlySpan<byte> line, ReadOnlySpan<byte> name, out ReadOnlySpan<byte> value)
    {
        var matches = line.Length >= name.Length && Ascii.EqualsIgnoreCase(line[..name.Length], name);
        value = matches ? line[name.Length..].Trim((byte)' ') : default;
        return matches;
    }

    private static long Number(ReadOnlySpan<byte> text, char format = 'D') =>
        Utf8Parser.TryParse(text, out long number, out _, format) && number >= 0 ? number : throw NotHttp();

    private static InvalidDataException NotHttp() => new("The reply is not HTTP/1.1");

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Part After(ReadOnlySpan<byte> line)
    {
        switch (_part)
        {
            case Part.Status:
                Status = line.Length >= 12 && line.StartsWith("HTTP/1."u8) ? (int)Number(line[9..12]) : throw NotHttp();
                Closes = line[7] == '0';
                return Part.Headers;
            case Part.Headers when line.IsEmpty:
                return AfterHeaders();
            case Part.Headers:
                _left = IsHeader(line, "content-length:"u8, out var value) ? Number(value) : _left;
                _chunked |=
                    IsHeader(line, "transfer-encoding:"u8, out value) && Ascii.EqualsIgnoreCase(value, "chunked"u8);
                Closes |= IsHeader(line, "connection:"u8, out value) && Ascii.EqualsIgnoreCase(value, "close"u8);
                return Part.Headers;
            case Part.ChunkSize:
                return (_left = Number(line, 'X')) > 0 ? Part.Body : Part.Trailers;
            case Part.ChunkEnd:
                return line.IsEmpty ? Part.ChunkSize : throw NotHttp();
            default:
                return line.IsEmpty ? Part.Done : Part.Trailers;
        }
    }

    private Part AfterHeaders()
    {
        if (Status < 200)
        {
            return Part.Status;
        }

        if (Status == 204 || (_left == 0 && !_chunked))
        {
            return Part.Done;
        }

        if (_left < 0 && !_chunked)
        {
            (_left, Closes) = (long.MaxValue, true);
        }

        return _chunked ? Part.ChunkSize : Part.Body;
    }
}
