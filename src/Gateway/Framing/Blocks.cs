using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using Topics.Gateway.Requests;

namespace Topics.Gateway.Framing;

/// <summary>The output forms of a stream.</summary>
internal enum Form
{
    Sse,
    SseEnvelope,
    Ndjson,
    Text,
}

/// <summary>An event or notice as it goes on the wire, and where its id stands, so that a stream of several topics can put in its own.</summary>
internal sealed record Block(byte[] Bytes, Range[] Ids);

/// <summary>Encodes events and notices in each form.</summary>
internal static class Blocks
{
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
            return new([.. data, (byte)'\n'], []);
        }

        var output = new ArrayBufferWriter<byte>(data.Length + 256);
        if (form == Form.Ndjson)
        {
            var inEnvelope = WriteEnvelope(output, topic, id, name, data, time);
            output.Write("\n"u8);
            return new(output.WrittenSpan.ToArray(), [inEnvelope]);
        }

        WriteField(output, "retry: "u8, retry?.ToString(CultureInfo.InvariantCulture));
        Range? inData = null;
        if (form == Form.SseEnvelope)
        {
            output.Write("data: "u8);
            inData = WriteEnvelope(output, topic, id, name, data, time);
            output.Write("\n"u8);
        }
        else
        {
            WriteField(output, "event: "u8, name);
            WriteData(output, data);
        }

        // The id comes last: some parsers move their cursor on reading it, and would skip an event that was cut off.
        var last = WriteField(output, "id: "u8, id);
        output.Write("\n"u8);
        return new(output.WrittenSpan.ToArray(), inData is { } first ? [first, last] : [last]);
    }

    /// <summary>A notice keeps its name in every SSE form, and is absent from text.</summary>
    public static byte[] Notice(Form form, Notice notice, string? id, long time, int? retry = null)
    {
        var output = new ArrayBufferWriter<byte>(256);
        if (form == Form.Ndjson)
        {
            WriteEnvelope(output, notice.Topic, id, notice.Name, notice.Data, time);
            output.Write("\n"u8);
        }
        else if (form != Form.Text)
        {
            WriteField(output, "retry: "u8, retry?.ToString(CultureInfo.InvariantCulture));
            WriteField(output, "event: "u8, notice.Name);
            WriteData(output, notice.Data);
            WriteField(output, "id: "u8, id);
            output.Write("\n"u8);
        }

        return output.WrittenSpan.ToArray();
    }

    private static Range WriteField(ArrayBufferWriter<byte> output, ReadOnlySpan<byte> label, string? value)
    {
        if (value is null)
        {
            return default;
        }

        output.Write(label);
        var start = output.WrittenCount;
        Encoding.UTF8.GetBytes(value, output);
        output.Write("\n"u8);
        return start..(output.WrittenCount - 1);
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

    private static Range WriteEnvelope(
        ArrayBufferWriter<byte> output,
        string? topic,
        string? id,
        string? name,
        ReadOnlySpan<byte> data,
        long time
    )
    {
        using var json = new Utf8JsonWriter(output, new() { Encoder = Replies.Encoder });
        json.WriteStartObject();
        json.WriteString("topic", topic);
        json.WriteString("id", id);
        json.Flush();
        var idEnd = output.WrittenCount - 1;
        json.WriteString("event", name ?? "message");
        json.WriteString("data", data);
        json.WriteString(
            "time",
            DateTimeOffset
                .FromUnixTimeMilliseconds(time)
                .ToString("yyyy-MM-ddTHH:mm:ss.fffZ", CultureInfo.InvariantCulture)
        );
        json.WriteEndObject();
        return (idEnd - (id?.Length ?? 0))..idEnd;
    }
}
