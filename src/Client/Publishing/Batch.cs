using System.Buffers;
using System.Text.Encodings.Web;
using System.Text.Json;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>One batch. Each attempt sends only the events that are neither stored nor refused for good.</summary>
internal sealed class Batch(Transport transport, BatchEvent[] events)
{
    private readonly string _key = Publisher.NewKey();
    private readonly PublishResult[] _results = new PublishResult[events.Length];
    private readonly Dictionary<int, TopicsException> _errors = [];
    private int[] _pending = [.. Enumerable.Range(0, events.Length)];

    public async Task<IReadOnlyList<PublishResult>> PublishAsync(CancellationToken cancellation)
    {
        try
        {
            await transport.RetryAsync(AttemptAsync, () => true, cancellation).ConfigureAwait(false);
        }
        catch (TopicsException) when (_errors.Count > 0)
        {
            // An earlier attempt was answered, so there is an outcome for each event, and that is what the caller needs.
        }

        return _errors.Count == 0 ? _results : throw new PublishBatchException(_errors);
    }

    private async Task<BatchReply[]> AttemptAsync(Watchdog watchdog)
    {
        var replies = await transport
            .ExchangeAsync(Request, Wire.Default.BatchReplyArray, watchdog)
            .ConfigureAwait(false);
        foreach (
            var (index, reply) in replies.Length == _pending.Length ? _pending.Zip(replies) : throw Faults.Unreadable()
        )
        {
            if (reply.Error is { } error)
            {
                _errors[index] = new(error.Code, error.Detail);
            }
            else
            {
                _results[index] = new()
                {
                    Topic = reply.Topic,
                    Id = reply.Id ?? throw Faults.Unreadable(),
                    Duplicate = reply.Duplicate && events[index].IdempotencyKey is not null,
                };
                _errors.Remove(index);
            }
        }

        _pending = [.. _pending.Where(index => _errors.GetValueOrDefault(index) is { IsPassing: true })];
        return _pending is [var first, ..] ? throw _errors[first] : replies;
    }

    private HttpRequestMessage Request()
    {
        var body = new ArrayBufferWriter<byte>();

        // The default escaping would make text that is not ASCII count up to three times against the hub's limit.
        using (var json = new Utf8JsonWriter(body, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            json.WriteStartArray();
            foreach (var index in _pending)
            {
                json.WriteStartObject();
                json.WriteString("topic", Wire.Encode(events[index].Topic));
                json.WriteString("data", Wire.Encode(events[index].Data));
                json.WriteString("event", events[index].EventName);
                json.WriteString("key", events[index].IdempotencyKey ?? $"{_key}.{index}");
                json.WriteEndObject();
            }

            json.WriteEndArray();
        }

        var request = transport.Request(HttpMethod.Post, "publish");
        request.Content = new ReadOnlyMemoryContent(body.WrittenMemory)
        {
            Headers = { ContentType = new("application/json") },
        };
        return request;
    }
}
