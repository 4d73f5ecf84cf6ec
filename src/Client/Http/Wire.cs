using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace Topics.Client.Http;

/// <summary>Reads the hub's JSON without reflection, so that programs that use the client can be trimmed.</summary>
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
[JsonSerializable(typeof(TopicSettings))]
[JsonSerializable(typeof(HistoryReply))]
[JsonSerializable(typeof(Revocation))]
[JsonSerializable(typeof(UserPage))]
[JsonSerializable(typeof(MemberPage))]
[JsonSerializable(typeof(PresenceNotice))]
[JsonSerializable(typeof(CloseReply))]
[JsonSerializable(typeof(JsonElement))]
internal sealed partial class Wire : JsonSerializerContext
{
    /// <summary>Parses a reply, and throws <see cref="Faults.Unreadable"/> if it has another shape.</summary>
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
