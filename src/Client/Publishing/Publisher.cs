using System.Runtime.ExceptionServices;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>Publishes to one topic: an event, or a stream of them.</summary>
internal sealed class Publisher(Transport transport)
{
    // Above this, a request waits for the hub's go-ahead. A refusal is lost if the hub hangs up on a body in flight.
    private const int LargeBody = 256 << 10;

    public static string NewKey() => Guid.NewGuid().ToString("N");

    public async Task<PublishResult> PublishAsync(
        string topic,
        string data,
        PublishOptions options,
        CancellationToken cancellation
    )
    {
        // The hub drops a leading byte-order mark, so data that starts with that character needs a second.
        var (body, key) = (
            Wire.Encode(data.StartsWith('\uFEFF') ? '\uFEFF' + data : data),
            options.IdempotencyKey ?? NewKey()
        );
        var result = await transport
            .CallAsync(
                () =>
                    Request(
                        topic,
                        options,
                        key,
                        new ByteArrayContent(body) { Headers = { ContentType = new("text/plain", "utf-8") } },
                        body.Length > LargeBody
                    ),
                Wire.Default.PublishResult,
                cancellation
            )
            .ConfigureAwait(false);
        return result with { Duplicate = result.Duplicate && options.IdempotencyKey is not null };
    }

    public async Task<PublishStreamResult> UploadAsync(
        string topic,
        IAsyncEnumerable<string> source,
        PublishOptions options,
        CancellationToken cancellation
    )
    {
        // The hub ends an upload when its token expires, so it starts with a new one.
        transport.Tokens.Discard(null);
        UploadContent? content = null;
        try
        {
            // Waiting for the go-ahead leaves the source unread by an attempt that is turned away.
            return await transport
                .RetryAsync(
                    watchdog =>
                        transport.ExchangeAsync(
                            () =>
                                Request(
                                    topic,
                                    options,
                                    options.IdempotencyKey,
                                    content = new(source, watchdog, transport.Options.TimeProvider),
                                    askFirst: true
                                ),
                            Wire.Default.PublishStreamResult,
                            watchdog
                        ),
                    () => content is not { Started: true },
                    cancellation
                )
                .ConfigureAwait(false);
        }
        catch (TopicsException) when (content?.SourceFailure is { } failure)
        {
            ExceptionDispatchInfo.Throw(failure);
            throw;
        }
    }

    private HttpRequestMessage Request(
        string topic,
        PublishOptions options,
        string? key,
        HttpContent content,
        bool askFirst
    )
    {
        var request = transport.Request(
            HttpMethod.Post,
            $"publish/{Targets.Topic(topic)}{Targets.Query(("event", options.EventName), ("close", options.Close ? "true" : null))}"
        );
        (request.Content, request.Headers.ExpectContinue) = (content, askFirst ? true : null);
        if (key is not null)
        {
            request.Headers.Add(
                "Idempotency-Key",
                string.IsNullOrWhiteSpace(key) || key.Any(char.IsControl)
                    ? throw new TopicsException(
                        "invalid_parameter",
                        "An idempotency key must be 1 to 255 characters, with no control character."
                    )
                    : key
            );
        }

        return request;
    }
}
