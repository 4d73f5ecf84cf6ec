using System.Text.Json;
using System.Text.Json.Serialization;

namespace Topics.Gateway.History;

internal sealed record HistoryReply(List<Envelope> Events, string Next, bool Gap, bool Closed);

/// <summary>An event as one line of NDJSON holds it, with its line feed.</summary>
[JsonConverter(typeof(Converter))]
internal sealed record Envelope(byte[] Line)
{
    private sealed class Converter : JsonConverter<Envelope>
    {
        public override Envelope Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            throw new NotSupportedException();

        public override void Write(Utf8JsonWriter writer, Envelope value, JsonSerializerOptions options) =>
            writer.WriteRawValue(value.Line.AsSpan(..^1), skipInputValidation: true);
    }
}
