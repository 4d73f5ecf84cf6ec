using System.Buffers;
using System.Buffers.Text;
using System.Runtime.CompilerServices;
using System.Text;

namespace Topics.Bench.Wire;

/// <summary>
/// Reads HTTP/1.1 responses in place. HttpClient would allocate for each publish and copy each delivery.
/// Call <see cref="Reset"/> before each response.
/// </summary>
internal sealed class ResponseReader
{
    // A status line starts like "HTTP/1.1 200".
    private const int StatusStart = 9;
    private const int StatusEnd = 12;

    private LineReader _lines;
    private Part _part;
    private long? _contentLength;
    private bool _chunked;

    // This counts down the body, or the current chunk of a chunked body.
    private long _bytesLeft;
    private ArrayBufferWriter<byte>? _refusalBody;

    /// <summary>The part of the response that comes next.</summary>
    private enum Part
    {
        StatusLine,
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

    /// <summary>Whether the connection will serve no further request.</summary>
    public bool ClosesConnection { get; private set; }

    public Outcome Outcome => new(Status, _refusalBody?.WrittenMemory ?? default);

    public void Reset()
    {
        // A response that was cut off may have left half a line behind. After a whole one, the line buffer is reused.
        if (!IsDone)
        {
            _lines = default;
        }

        _part = Part.StatusLine;
        _contentLength = null;
        _chunked = false;
        _refusalBody?.ResetWrittenCount();
        Status = 0;
        ClosesConnection = false;
    }

    /// <summary>Call this when the peer has closed the connection, which is how a body without a length ends.</summary>
    public void End()
    {
        var mayEndHere = _part == Part.Body && !_chunked && _contentLength is null;
        if (!mayEndHere)
        {
            throw new IOException("The connection closed in the middle of a reply");
        }

        _part = Part.Done;
    }

    /// <summary>
    /// Takes the next piece of a successful response's body off the input. Returns false when the input is used up or
    /// the response is done.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryRead(scoped ref ReadOnlySpan<byte> input, out ReadOnlySpan<byte> body)
    {
        while (!input.IsEmpty && !IsDone)
        {
            if (_part == Part.Body)
            {
                body = TakeBody(ref input);
                if (IsSuccess)
                {
                    return true;
                }

                KeepRefusal(body);
            }
            else if (_lines.TryRead(ref input, out var line, out _))
            {
                _part = ReadLine(line);
            }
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

    private static long ParseNumber(ReadOnlySpan<byte> text, char format = 'D')
    {
        if (!Utf8Parser.TryParse(text, out long number, out _, format) || number < 0)
        {
            throw NotHttp();
        }

        return number;
    }

    private static InvalidDataException NotHttp() => new("The reply is not HTTP/1.1");

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<byte> TakeBody(scoped ref ReadOnlySpan<byte> input)
    {
        var body = input[..(int)Math.Min(input.Length, _bytesLeft)];
        input = input[body.Length..];
        _bytesLeft -= body.Length;
        if (_bytesLeft == 0)
        {
            _part = _chunked ? Part.ChunkEnd : Part.Done;
        }

        return body;
    }

    private void KeepRefusal(ReadOnlySpan<byte> body)
    {
        _refusalBody ??= new ArrayBufferWriter<byte>();
        var room = Outcome.MostRefusalBytes - _refusalBody.WrittenCount;
        _refusalBody.Write(body[..Math.Min(body.Length, room)]);
    }

    /// <summary>Reads a line of the current part, and returns the part that follows it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Part ReadLine(ReadOnlySpan<byte> line)
    {
        switch (_part)
        {
            case Part.StatusLine:
                ReadStatusLine(line);
                return Part.Headers;
            case Part.Headers when line.IsEmpty:
                return EndHeaders();
            case Part.Headers:
                ReadHeader(line);
                return Part.Headers;
            case Part.ChunkSize:
                _bytesLeft = ParseNumber(line, format: 'X');
                return _bytesLeft > 0 ? Part.Body : Part.Trailers;
            case Part.ChunkEnd when line.IsEmpty:
                return Part.ChunkSize;
            case Part.Trailers:
                return line.IsEmpty ? Part.Done : Part.Trailers;
            default:
                throw NotHttp();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ReadStatusLine(ReadOnlySpan<byte> line)
    {
        if (line.Length < StatusEnd || !line.StartsWith("HTTP/1."u8))
        {
            throw NotHttp();
        }

        Status = (int)ParseNumber(line[StatusStart..StatusEnd]);
        ClosesConnection = line.StartsWith("HTTP/1.0"u8);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ReadHeader(ReadOnlySpan<byte> line)
    {
        if (IsHeader(line, "content-length:"u8, out var value))
        {
            _contentLength = ParseNumber(value);
        }
        else if (IsHeader(line, "transfer-encoding:"u8, out value) && Ascii.EqualsIgnoreCase(value, "chunked"u8))
        {
            _chunked = true;
        }
        else if (IsHeader(line, "connection:"u8, out value) && Ascii.EqualsIgnoreCase(value, "close"u8))
        {
            ClosesConnection = true;
        }
    }

    private Part EndHeaders()
    {
        // An interim response, such as 100 Continue, is followed by the real one.
        if (Status < 200)
        {
            return Part.StatusLine;
        }

        // 204 No Content never has a body, whatever its headers say.
        if (Status == 204)
        {
            return Part.Done;
        }

        if (_chunked)
        {
            return Part.ChunkSize;
        }

        if (_contentLength is { } length)
        {
            _bytesLeft = length;
            return length > 0 ? Part.Body : Part.Done;
        }

        // A body without a length lasts until the connection closes.
        _bytesLeft = long.MaxValue;
        ClosesConnection = true;
        return Part.Body;
    }
}
