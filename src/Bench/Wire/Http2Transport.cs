using System.Net;
using System.Net.Http.Headers;

namespace Topics.Bench.Wire;

/// <summary>Carries each stream on an HTTP/2 connection of its own, as the browsers of separate users would.</summary>
internal sealed class Http2Transport : ITransport
{
    // This is as large as a browser's window. A small one would keep the hub busy with window updates.
    private const int WindowBytes = 6 * 1024 * 1024;

    public async Task<Outcome> ReadStreamAsync(
        StreamRequest request,
        Action<ReadOnlySpan<byte>> receive,
        CancellationToken cut
    )
    {
        // Streams that shared a handler would share its connection.
        using var client = new HttpMessageInvoker(CreateHandler());
        using var message = CreateMessage(request);
        using var response = await client.SendAsync(message, cut);
        await using var body = await response.Content.ReadAsStreamAsync(cut);
        var status = (int)response.StatusCode;
        if (!response.IsSuccessStatusCode)
        {
            var refusal = new byte[Outcome.MostRefusalBytes];
            var length = await body.ReadAtLeastAsync(refusal, refusal.Length, throwOnEndOfStream: false, cut);
            return new Outcome(status, refusal.AsMemory(0, length));
        }

        var buffer = new ReadBuffer();
        while (await body.ReadAsync(buffer.Room, cut) is > 0 and var count)
        {
            receive(buffer.Take(count));
        }

        return new Outcome(status);
    }

    private static SocketsHttpHandler CreateHandler() =>
        new()
        {
            UseProxy = false,
            UseCookies = false,
            AllowAutoRedirect = false,
            InitialHttp2StreamWindowSize = WindowBytes,
        };

    private static HttpRequestMessage CreateMessage(StreamRequest request)
    {
        var message = new HttpRequestMessage(HttpMethod.Get, $"{request.Target}/subscribe/{request.Topics}")
        {
            Version = HttpVersion.Version20,
            VersionPolicy = HttpVersionPolicy.RequestVersionExact,
        };
        message.Headers.Accept.Add(new MediaTypeWithQualityHeaderValue("text/event-stream"));
        if (request.Target.Token is { } token)
        {
            message.Headers.Authorization = new AuthenticationHeaderValue("Bearer", token);
        }

        if (request.LastId is not null)
        {
            message.Headers.TryAddWithoutValidation("Last-Event-ID", request.LastId);
        }

        return message;
    }
}
