using System.Text.Json;
using Topics.Gateway.Refusals;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Text;

namespace Topics.Gateway.Publishing;

/// <summary>Reads and checks a whole batch. It builds no tree, which for 16 MiB of tiny values would be many times larger.</summary>
internal sealed class BatchParser(LimitSettings limits, EventFields defaults, Func<string, TopicName> granted)
{
    private const string Shape = """A batch is a JSON array such as [{"topic":"news","data":"hello"}].""";

    public List<(TopicName Topic, Draft Draft)> Parse(byte[] json)
    {
        List<(TopicName, Draft)> items = [];
        var reader = new Utf8JsonReader(json);
        var inItem = false;
        try
        {
            if (!reader.Read() || reader.TokenType != JsonTokenType.StartArray)
            {
                throw GatewayRefusal.BadBody($"{Shape} To publish the body itself, name a topic: /publish/<topic>.");
            }

            for (inItem = true; reader.Read() && reader.TokenType != JsonTokenType.EndArray; )
            {
                items.Add(
                    items.Count < limits.MaxBatchEvents
                        ? ReadItem(ref reader, json, items.Count)
                        : throw GatewayRefusal.TooLarge(
                            $"A batch holds at most {limits.MaxBatchEvents} events. Send several, or raise Topics:Limits:MaxBatchEvents."
                        )
                );
            }

            // Throws if anything follows the array.
            inItem = false;
            reader.Read();
            return items;
        }
        catch (Exception error) when (error is Refusal or JsonException or InvalidOperationException)
        {
            var refusal = error switch
            {
                Refusal named => named,
                JsonException at => GatewayRefusal.BadBody(
                    $"The JSON is broken, or nested more than 64 deep, at line {at.LineNumber + 1}, byte {at.BytePositionInLine + 1}. {Shape}"
                ),
                _ => GatewayRefusal.BadText(
                    "A string has half of a surrogate pair, which is not text. Cut strings between characters."
                ),
            };
            throw inItem ? refusal.AtItem(items.Count) : refusal;
        }
    }

    private static string? ReadString(ref Utf8JsonReader reader, string field) =>
        reader.TokenType is JsonTokenType.String or JsonTokenType.Null
            ? reader.GetString()
            : throw GatewayRefusal.BadBody($"The field {field} must be a string.");

    private static int? ReadRetry(ref Utf8JsonReader reader) =>
        reader.TokenType == JsonTokenType.Null ? null
        : reader.TokenType == JsonTokenType.Number && reader.TryGetInt32(out var retry) && retry >= 0 ? retry
        : throw GatewayRefusal.BadBody("The field retry must be a whole number of milliseconds.");

    private (TopicName, Draft) ReadItem(ref Utf8JsonReader reader, byte[] json, int index)
    {
        if (reader.TokenType != JsonTokenType.StartObject)
        {
            throw GatewayRefusal.BadBody($"It is not an object. {Shape}");
        }

        (string? topic, byte[]? data, string? name, int? retry, string? key) = (null, null, null, null, null);
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            var field = reader.GetString()!;
            reader.Read();
            switch (field)
            {
                case "topic" when topic is null:
                    topic = ReadString(ref reader, field);
                    break;
                case "data" when data is null:
                    data = ReadData(ref reader, json);
                    break;
                case "event" when name is null:
                    name = EventFields.CheckName(ReadString(ref reader, field));
                    break;
                case "retry" when retry is null:
                    retry = ReadRetry(ref reader);
                    break;
                case "key" when key is null:
                    key = EventFields.CheckKey(ReadString(ref reader, field));
                    break;
                default:
                    throw GatewayRefusal.BadBody(
                        $"The field {Refusal.Quote(field)} is unknown or given twice. An item has topic and data, and may have event, retry and key."
                    );
            }
        }

        return topic is null || data is null
            ? throw GatewayRefusal.BadBody($"It has no {(topic is null ? "topic" : "data")}. {Shape}")
            : (granted(topic), new(data, name ?? defaults.Name, retry ?? defaults.Retry, key ?? defaults.KeyOf(index)));
    }

    private byte[] ReadData(ref Utf8JsonReader reader, byte[] json)
    {
        var start = (int)reader.TokenStartIndex;
        var text = reader.TokenType == JsonTokenType.String ? reader.GetString() : null;
        reader.Skip();
        var data = text is null ? json[start..(int)reader.BytesConsumed] : TextDecoder.ToData(text);
        return data.Length <= limits.MaxEventBytes ? data : throw EventFields.EventTooLarge(limits.MaxEventBytes);
    }
}
