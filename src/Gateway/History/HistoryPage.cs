using System.Text.Json;
using System.Text.Json.Serialization;
using Topics.Gateway.Framing;
using Topics.Gateway.Subscribing;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.History;

internal sealed record HistoryReply(List<Envelope> Events, string Next, bool Gap, bool Closed);

/// <summary>An event as one line of NDJSON holds it.</summary>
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

/// <summary>Gathers one reply from the grain's pages, and charges it to a budget until it is disposed.</summary>
internal sealed class HistoryPage(TopicName topic, Position start, EventFilter? filter, int limit, MemoryBudget budget)
    : IDisposable
{
    private const int MaxBytes = 4 << 20;

    // A reply of this size costs no more than its connection, and is given however short memory is.
    private const int SmallBytes = 16 << 10;

    private readonly long _digest = EventIds.Digest(topic);
    private readonly List<Envelope> _events = [];
    private int _bytes;
    private bool _closed;

    public Position Position { get; private set; } = start;

    public bool HasGap { get; private set; }

    public bool HasNews => _events.Count > 0 || HasGap || _closed;

    /// <summary>One more than fits, to see a closing mark that directly follows.</summary>
    public int Wanted => filter is null ? limit - _events.Count + 1 : Page.MaxEvents;

    /// <summary>Returns whether reading on could add more.</summary>
    public bool Add(Page page)
    {
        if (page.Gap is { } gap)
        {
            // A gap always comes before a reply's events, so a later one waits for the next reply.
            (Position, HasGap) = _events.Count == 0 ? (gap.Resume, true) : (Position, HasGap);
            return _events.Count == 0;
        }

        _closed = page.Finished;
        foreach (var item in page.Events)
        {
            _closed = item.Ending != Ending.None;
            if (!_closed && (_events.Count == limit || _bytes >= (budget.IsHalfSpent ? SmallBytes : MaxBytes)))
            {
                return false;
            }

            Position = item.Position;
            if (!_closed && new Frame(topic, _digest, item) is var frame && (filter is null || filter.Matches(frame)))
            {
                Add(frame.In(Form.Ndjson).Bytes);
            }
        }

        return page.Events.Length > 0 && !_closed;
    }

    public HistoryReply ToReply() => new(_events, EventIds.Encode([new(_digest, Position)]), HasGap, _closed);

    public void Dispose() => budget.Add(-2L * _bytes);

    // Twice, since the reply is copied when it is sent.
    private void Add(byte[] line)
    {
        if (budget.IsSpent && line.Length > SmallBytes)
        {
            throw Refusal.Full("This gateway holds too many unread replies. Try again shortly.");
        }

        _events.Add(new(line));
        _bytes += line.Length;
        budget.Add(2L * line.Length);
    }
}
