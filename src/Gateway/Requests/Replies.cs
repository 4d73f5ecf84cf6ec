using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Topics.Gateway.Requests;

internal static class Replies
{
    /// <summary>Replies are never HTML, so text other than quotes and control characters stays readable.</summary>
    public static readonly JavaScriptEncoder Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping;

    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web)
    {
        Encoder = Encoder,
        TypeInfoResolver = new DefaultJsonTypeInfoResolver(),
    };

    public static byte[] ToJson<T>(T value) => JsonSerializer.SerializeToUtf8Bytes(value, Json);

    public static Task ReplyAsync<T>(this HttpResponse response, T value) =>
        response.BodyWriter.WriteAsync(Begin(response, value)).AsTask();

    /// <summary>For a reply that may be large: the reader has the time given for each piece of it, and is dropped after that.</summary>
    public static async Task ReplySlowlyAsync<T>(
        this HttpResponse response,
        T value,
        TimeSpan patience,
        TimeProvider time
    )
    {
        using var stalled = new CancellationTokenSource(patience, time);
        for (ReadOnlyMemory<byte> rest = Begin(response, value); !rest.IsEmpty; stalled.CancelAfter(patience))
        {
            var piece = rest[..Math.Min(rest.Length, 32 << 10)];
            await response.BodyWriter.WriteAsync(piece, stalled.Token);
            rest = rest[piece.Length..];
        }
    }

    // With a length, so that a small reply leaves in one packet, and a final line feed for terminals.
    private static byte[] Begin<T>(HttpResponse response, T value)
    {
        byte[] body = [.. ToJson(value), (byte)'\n'];
        response.ContentType = "application/json; charset=utf-8";
        response.ContentLength = body.Length;
        response.Headers.CacheControl = "no-store";
        return body;
    }
}
