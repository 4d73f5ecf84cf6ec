using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Topics.Gateway.Requests;

/// <summary>Sends JSON replies.</summary>
internal static class Replies
{
    private const int PieceBytes = 32 << 10;

    /// <summary>Replies are never HTML, so little needs escaping and their text stays readable.</summary>
    public static readonly JavaScriptEncoder Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping;

    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web)
    {
        Encoder = Encoder,
        TypeInfoResolver = new DefaultJsonTypeInfoResolver(),
    };

    public static byte[] ToJson<T>(T value) => JsonSerializer.SerializeToUtf8Bytes(value, Json);

    public static Task ReplyAsync<T>(this HttpResponse response, T value) =>
        response.BodyWriter.WriteAsync(SerializeAndSetHeaders(response, value)).AsTask();

    /// <summary>
    /// Sends a reply that may be large, piece by piece. A client that takes longer than <c>patience</c> over one piece
    /// is dropped.
    /// </summary>
    public static async Task ReplySlowlyAsync<T>(
        this HttpResponse response,
        T value,
        TimeSpan patience,
        TimeProvider time
    )
    {
        using var stalled = new CancellationTokenSource(patience, time);
        ReadOnlyMemory<byte> rest = SerializeAndSetHeaders(response, value);
        while (!rest.IsEmpty)
        {
            var piece = rest[..Math.Min(rest.Length, PieceBytes)];
            await response.BodyWriter.WriteAsync(piece, stalled.Token);
            rest = rest[piece.Length..];
            stalled.CancelAfter(patience);
        }
    }

    // Giving the length lets a small reply leave in one packet. The final line feed is for terminals.
    private static byte[] SerializeAndSetHeaders<T>(HttpResponse response, T value)
    {
        byte[] body = [.. ToJson(value), (byte)'\n'];
        response.ContentType = "application/json; charset=utf-8";
        response.ContentLength = body.Length;
        response.Headers.CacheControl = "no-store";
        return body;
    }
}
