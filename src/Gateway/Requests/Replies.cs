using System.Buffers;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Topics.Gateway.Requests;

internal static class Replies
{
    /// <summary>Replies are never HTML, so text other than quotes and control characters stays readable.</summary>
    public static readonly JavaScriptEncoder Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping;

    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web) { Encoder = Encoder, TypeInfoResolver = new DefaultJsonTypeInfoResolver() };

    public static byte[] ToJson<T>(T value) => JsonSerializer.SerializeToUtf8Bytes(value, Json);

    /// <summary>With a length, so that it leaves in one packet, and a final line feed for terminals.</summary>
    public static async Task ReplyAsync<T>(this HttpResponse response, T value, CancellationToken cancellation = default)
    {
        var body = ToJson(value);
        response.ContentType = "application/json; charset=utf-8";
        response.ContentLength = body.Length + 1;
        response.Headers.CacheControl = "no-store";
        await response.StartAsync(cancellation);
        response.BodyWriter.Write(body);
        response.BodyWriter.Write("\n"u8);
        await response.BodyWriter.FlushAsync(cancellation);
    }
}
