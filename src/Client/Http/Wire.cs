using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace Topics.Client.Http;

internal sealed record Problem(string Code, string Detail, long? Count = null);

internal sealed record BatchReply(string Topic, string? Id = null, bool Duplicate = false, Problem? Error = null);

internal sealed record Notice(
    string[]? Topics = null,
    string? Topic = null,
    string? Reason = null,
    bool Complete = false
);

internal sealed record TopicPage(string[] Topics, string? Next);

internal sealed record TopicReply(
    string Topic,
    int Subscribers,
    long Events,
    long Bytes,
    string? LastId,
    bool Closed,
    RetentionReply Retention
);

internal sealed record RetentionReply(long MaxEvents, long MaxBytes, string MaxAge);

/// <summary>The hub's JSON, read without reflection so that programs can be trimmed.</summary>
[JsonSourceGenerationOptions(
    JsonSerializerDefaults.Web,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true
)]
[JsonSerializable(typeof(Problem))]
[JsonSerializable(typeof(PublishResult))]
[JsonSerializable(typeof(PublishStreamResult))]
[JsonSerializable(typeof(BatchReply[]))]
[JsonSerializable(typeof(TopicEvent))]
[JsonSerializable(typeof(Notice))]
[JsonSerializable(typeof(TopicPage))]
[JsonSerializable(typeof(TopicReply))]
[JsonSerializable(typeof(JsonElement))]
internal sealed partial class Wire : JsonSerializerContext
{
    private static readonly UTF8Encoding Strict = new(
        encoderShouldEmitUTF8Identifier: false,
        throwOnInvalidBytes: true
    );

    /// <summary>Throws on half of a surrogate pair, which other encoders turn into U+FFFD unannounced.</summary>
    public static byte[] Encode(string text) => Strict.GetBytes(text);

    public static T Parse<T>(ReadOnlySpan<byte> json, JsonTypeInfo<T> type)
    {
        try
        {
            return JsonSerializer.Deserialize(json, type) ?? throw Faults.Unreadable();
        }
        catch (JsonException error)
        {
            throw Faults.Unreadable(error);
        }
    }
}
