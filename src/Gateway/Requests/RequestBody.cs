using System.IO.Compression;
using System.IO.Pipelines;
using System.Text;
using Microsoft.Net.Http.Headers;
using Topics.Gateway.Refusals;
using Topics.Hosting.Refusals;
using Topics.Text;

namespace Topics.Gateway.Requests;

/// <summary>A request's body as text. Every route reads through this, so all agree on gzip, charsets and marks.</summary>
internal sealed class RequestBody : IDisposable
{
    private readonly HttpRequest _request;
    private readonly Encoding _encoding;
    private readonly PipeReader _reader;
    private readonly bool _gzipped;
    private TextDecoder? _decoder;

    public RequestBody(HttpRequest request)
    {
        // A type that cannot be read says nothing, since the body is data whatever its type.
        var type = MediaTypeHeaderValue.TryParse(request.ContentType, out var parsed) ? parsed : null;
        if (request.ContentType?.StartsWith("multipart/", StringComparison.OrdinalIgnoreCase) == true)
        {
            throw GatewayRefusal.Unsupported(
                "Multipart bodies are not supported. Send the data itself as the body: curl --data-binary @file."
            );
        }

        _request = request;
        _encoding = EncodingFor(type is null ? null : HeaderUtilities.RemoveQuotes(type.Charset).Value);
        IsEventStream = type?.MediaType.Equals("text/event-stream", StringComparison.OrdinalIgnoreCase) == true;
        _gzipped = request.Headers.ContentEncoding.ToString().ToLowerInvariant() switch
        {
            "" or "identity" => false,
            "gzip" or "x-gzip" => true,
            var other => throw GatewayRefusal.Unsupported(
                $"The content encoding {Refusal.Quote(other)} is not supported. Use gzip or none."
            ),
        };
        _reader = _gzipped
            ? PipeReader.Create(
                new GZipStream(request.Body, CompressionMode.Decompress, leaveOpen: true),
                new(bufferSize: 32 << 10)
            )
            : request.BodyReader;
    }

    public bool IsEventStream { get; }

    public static Refusal CutOff() =>
        GatewayRefusal.BadBody("The body was cut off or its framing is broken. Send it again.");

    public static Refusal NotText(InvalidTextException error) =>
        GatewayRefusal.BadText(
            $"The body is not valid {error.Charset}: it has the bytes {Convert.ToHexString(error.Bytes)}. "
                + "Send UTF-8, name its charset in Content-Type, or encode binary data as base64."
        );

    /// <summary>Reads the whole body, and refuses it as soon as it passes the limit.</summary>
    public async ValueTask<byte[]> ReadAllAsync(
        int limit,
        PendingBytes.Share share,
        Func<Refusal> tooLarge,
        CancellationToken shutdown
    )
    {
        // The limit is on decoded text, which is at least a quarter as long as any body that holds it.
        if (!_gzipped && _request.ContentLength > (4L * limit) + 4)
        {
            throw tooLarge();
        }

        var buffer = new TextBuffer(limit, share, tooLarge);
        try
        {
            while (await ReadAsync(buffer, shutdown)) { }
        }
        catch (OperationCanceledException) when (shutdown.IsCancellationRequested)
        {
            throw Refusal.ShuttingDown();
        }

        return buffer.Take();
    }

    /// <summary>Waits for more of the body and passes it on. Returns false at its end.</summary>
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

        try
        {
            _decoder ??= new(_encoding, sink);
            foreach (var segment in read.Buffer)
            {
                _decoder.Write(segment.Span, final: false);
            }

            _decoder.Write([], read.IsCompleted);
            return !read.IsCompleted;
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

    public void Dispose()
    {
        if (_gzipped)
        {
            _reader.Complete();
        }
    }

    private static Encoding EncodingFor(string? charset)
    {
        try
        {
            return TextDecoder.EncodingFor(charset);
        }
        catch (UnknownCharsetException error)
        {
            throw GatewayRefusal.Unsupported($"The charset {Refusal.Quote(error.Charset)} is not known. Send UTF-8.");
        }
    }
}
