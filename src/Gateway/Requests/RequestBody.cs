using System.IO.Compression;
using System.IO.Pipelines;
using System.Text;
using Microsoft.Net.Http.Headers;
using Topics.Gateway.Refusals;
using Topics.Hosting.Refusals;
using Topics.Text;

namespace Topics.Gateway.Requests;

/// <summary>
/// A request's body as text. Every route reads through this, so all agree on gzip, charsets and byte-order marks.
/// </summary>
internal sealed class RequestBody : IDisposable
{
    private const int GzipBufferBytes = 32 << 10;

    // UTF-32 is the widest encoding. It takes this many bytes for an ASCII character, and for its byte-order mark.
    private const long Utf32Bytes = 4;

    private readonly HttpRequest _request;
    private readonly Encoding _encoding;
    private readonly PipeReader _reader;
    private readonly bool _gzipped;
    private TextDecoder? _decoder;

    public RequestBody(HttpRequest request)
    {
        if (request.ContentType?.StartsWith("multipart/", StringComparison.OrdinalIgnoreCase) == true)
        {
            throw GatewayRefusal.Unsupported(
                "Multipart bodies are not supported. Send the data itself as the body: curl --data-binary @file."
            );
        }

        // A type that cannot be parsed is ignored, since the body is data whatever its type.
        var type = MediaTypeHeaderValue.TryParse(request.ContentType, out var parsed) ? parsed : null;
        IsEventStream = type?.MediaType.Equals("text/event-stream", StringComparison.OrdinalIgnoreCase) == true;
        _request = request;
        _encoding = EncodingOf(type);
        _gzipped = IsGzipped(request);
        _reader = _gzipped ? Decompress(request.Body) : request.BodyReader;
    }

    public bool IsEventStream { get; }

    public static Refusal CutOff() =>
        GatewayRefusal.BadBody("The body was cut off or its framing is broken. Send it again.");

    public static Refusal NotText(InvalidTextException error) =>
        GatewayRefusal.BadText(
            $"The body is not valid {error.Charset}: it has the bytes {Convert.ToHexString(error.Bytes)}. "
                + "Send UTF-8, name its charset in Content-Type, or encode binary data as base64."
        );

    /// <summary>Reads the whole body, and refuses it as soon as its decoded text passes the limit.</summary>
    public async ValueTask<byte[]> ReadAllAsync(
        int limit,
        PendingBytes.Share share,
        Func<Refusal> tooLarge,
        CancellationToken shutdown
    )
    {
        // A body that is too long even as UTF-32 with a byte-order mark is refused unread.
        if (!_gzipped && _request.ContentLength > (limit * Utf32Bytes) + Utf32Bytes)
        {
            throw tooLarge();
        }

        var buffer = new TextBuffer(limit, share, tooLarge);
        try
        {
            var hasMore = true;
            while (hasMore)
            {
                hasMore = await ReadAsync(buffer, shutdown);
            }
        }
        catch (OperationCanceledException) when (shutdown.IsCancellationRequested)
        {
            throw Refusal.ShuttingDown();
        }

        return buffer.Take();
    }

    /// <summary>
    /// Waits for more of the body and passes it to the sink, which must be the same on every call. Returns false at
    /// the end of the body.
    /// </summary>
    public async ValueTask<bool> ReadAsync(ITextSink sink, CancellationToken cancellation)
    {
        ReadResult read;
        try
        {
            read = await _reader.ReadAsync(cancellation);
        }
        catch (InvalidDataException)
        {
            throw GatewayRefusal.BadBody(
                "The body is not whole, valid gzip. Compress it again, or leave out Content-Encoding."
            );
        }
        catch (BadHttpRequestException error) when (error.StatusCode == StatusCodes.Status408RequestTimeout)
        {
            throw GatewayRefusal.TooSlow(
                "The body arrived too slowly. To publish text as it is produced, use ?split=lines."
            );
        }
        catch (IOException)
        {
            throw CutOff();
        }

        Decode(read, sink);
        return !read.IsCompleted;
    }

    public void Dispose()
    {
        // The request's own reader belongs to Kestrel.
        if (_gzipped)
        {
            _reader.Complete();
        }
    }

    private static Encoding EncodingOf(MediaTypeHeaderValue? type)
    {
        var charset = type is null ? null : HeaderUtilities.RemoveQuotes(type.Charset).Value;
        try
        {
            return TextDecoder.EncodingFor(charset);
        }
        catch (UnknownCharsetException error)
        {
            throw GatewayRefusal.Unsupported($"The charset {Refusal.Quote(error.Charset)} is not known. Send UTF-8.");
        }
    }

    private static bool IsGzipped(HttpRequest request) =>
        request.Headers.ContentEncoding.ToString().ToLowerInvariant() switch
        {
            "" or "identity" => false,
            "gzip" or "x-gzip" => true,
            var other => throw GatewayRefusal.Unsupported(
                $"The content encoding {Refusal.Quote(other)} is not supported. Use gzip or none."
            ),
        };

    private static PipeReader Decompress(Stream body)
    {
        var decompressed = new GZipStream(body, CompressionMode.Decompress, leaveOpen: true);
        return PipeReader.Create(decompressed, new StreamPipeReaderOptions(bufferSize: GzipBufferBytes));
    }

    private void Decode(in ReadResult read, ITextSink sink)
    {
        try
        {
            _decoder ??= new TextDecoder(_encoding, sink);
            foreach (var segment in read.Buffer)
            {
                _decoder.Write(segment.Span, final: false);
            }

            _decoder.Write([], final: read.IsCompleted);
        }
        catch (InvalidTextException error)
        {
            throw NotText(error);
        }
        finally
        {
            _reader.AdvanceTo(read.Buffer.End);
        }
    }
}
