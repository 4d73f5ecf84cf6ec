using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using Topics.Gateway.Requests;

namespace Topics.Gateway.Framing;

/// <summary>Encodes events and notices in each form.</summary>
internal static class Blocks
{
    /// <summary>A <see cref="PartLabel"/> takes the place of a line's opening brace.</summary>
    public const int BytesUnderLabel = 1;

    // Enough for the fields around an event's data, or for a whole notice. A buffer grows if it needs more.
    private const int UsualOverhead = 256;

    private const string TimeFormat = "yyyy-MM-ddTHH:mm:ss.fffZ";

    /// <summary>The time is in Unix milliseconds.</summary>
    public static Block Event(
        Form form,
        string topic,
        string id,
        string? name,
        int? retry,
        ReadOnlySpan<byte> data,
        long time
    )
    {
        if (form == Form.Text)
        {
            return new Block([.. data, (byte)'\n'], ids: []);
        }

        var output = new ArrayBufferWriter<byte>(data.Length + UsualOverhead);
        Range[] ids;
        if (form == Form.Ndjson)
        {
            ids = [WriteEnvelopeLine(output, topic, id, name, data, time)];
        }
        else if (form == Form.SseEnvelope)
        {
            WriteRetry(output, retry);
            output.Write("data: "u8);
            var idInEnvelope = WriteEnvelopeLine(output, topic, id, name, data, time);
            var idField = WriteIdAndEnd(output, id);
            ids = [idInEnvelope, idField];
        }
        else if (form == Form.Plain)
        {
            WriteSse(output, id: null, name, retry: null, data);
            ids = [];
        }
        else
        {
            ids = [WriteSse(output, id, name, retry, data)];
        }

        return new Block(output.WrittenSpan.ToArray(), ids);
    }

    /// <summary>A notice looks the same with and without envelopes. Plain and text streams have none.</summary>
    public static byte[] Notice(Form form, Notice notice, string? id, long time, int? retry = null)
    {
        if (form is Form.Plain or Form.Text)
        {
            return [];
        }

        var output = new ArrayBufferWriter<byte>(UsualOverhead);
        if (form == Form.Ndjson)
        {
            WriteEnvelopeLine(output, notice.Topic, id, notice.Name, notice.Data, time);
        }
        else
        {
            WriteSse(output, id, notice.Name, retry, notice.Data);
        }

        return output.WrittenSpan.ToArray();
    }

    /// <summary>
    /// The start of each NDJSON line of one part of a bundle. The rest of a line is the block that all streams share.
    /// </summary>
    public static byte[] PartLabel(int part) => Encoding.ASCII.GetBytes($$"""{"part":{{part}},""");

    public static byte[] Labelled(byte[] label, byte[] line) => [.. label, .. line.AsSpan(BytesUnderLabel)];

    // Returns where the id stands in the output.
    private static Range WriteSse(
        ArrayBufferWriter<byte> output,
        string? id,
        string? name,
        int? retry,
        ReadOnlySpan<byte> data
    )
    {
        WriteRetry(output, retry);
        WriteField(output, "event: "u8, name);
        WriteData(output, data);
        return WriteIdAndEnd(output, id);
    }

    private static void WriteRetry(ArrayBufferWriter<byte> output, int? retry) =>
        WriteField(output, "retry: "u8, retry?.ToString(CultureInfo.InvariantCulture));

    // The id comes last: some parsers move their cursor on reading it, and would skip an event that was cut off.
    private static Range WriteIdAndEnd(ArrayBufferWriter<byte> output, string? id)
    {
        var place = WriteField(output, "id: "u8, id);
        output.Write("\n"u8);
        return place;
    }

    // Returns where the value stands in the output. A field without a value is left out.
    private static Range WriteField(ArrayBufferWriter<byte> output, ReadOnlySpan<byte> label, string? value)
    {
        if (value is null)
        {
            return default;
        }

        output.Write(label);
        var start = output.WrittenCount;
        Encoding.UTF8.GetBytes(value, output);
        var end = output.WrittenCount;
        output.Write("\n"u8);
        return start..end;
    }

    private static void WriteData(ArrayBufferWriter<byte> output, ReadOnlySpan<byte> data)
    {
        if (data.IsEmpty)
        {
            output.Write("data: \n"u8);
            return;
        }

        foreach (var line in data.Split((byte)'\n'))
        {
            output.Write("data: "u8);
            output.Write(data[line]);
            output.Write("\n"u8);
        }
    }

    // Writes one line of JSON, and returns where the id stands in the output.
    private static Range WriteEnvelopeLine(
        ArrayBufferWriter<byte> output,
        string? topic,
        string? id,
        string? name,
        ReadOnlySpan<byte> data,
        long time
    )
    {
        using var json = new Utf8JsonWriter(output, new JsonWriterOptions { Encoder = Replies.Encoder });
        json.WriteStartObject();
        json.WriteString("topic", topic);
        json.WriteString("id", id);
        json.Flush();

        // The id ends before its closing quote. It is ASCII that needs no escapes, so it has a byte for each character.
        var idEnd = output.WrittenCount - 1;
        var idStart = idEnd - (id?.Length ?? 0);

        json.WriteString("event", name ?? "message");
        json.WriteString("data", data);
        json.WriteString("time", FormatTime(time));
        json.WriteEndObject();
        json.Flush();
        output.Write("\n"u8);
        return idStart..idEnd;
    }

    private static string FormatTime(long unixMilliseconds) =>
        DateTimeOffset.FromUnixTimeMilliseconds(unixMilliseconds).ToString(TimeFormat, CultureInfo.InvariantCulture);
}
