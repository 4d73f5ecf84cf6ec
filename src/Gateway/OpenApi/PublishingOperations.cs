using Microsoft.OpenApi;
using static Topics.Gateway.OpenApi.Operation;

namespace Topics.Gateway.OpenApi;

// Inside the namespace, so that Text means the shape and not Topics.Text.
using static Topics.Gateway.OpenApi.Shapes;

internal static class PublishingOperations
{
    private const string AboutBodies = """
        The body is the event's data, whatever its content type, and may be empty. The reply comes once the event is stored.
        Text is UTF-8 unless a `charset` or byte-order mark says otherwise; CRLF and CR become LF.

        With `split=lines`, or a body of type `text/event-stream`, the request is an upload: each line or SSE event is published
        as it arrives. If an upload fails midway, what was stored stays and the error carries `count`.
        """;

    private const string AboutBatches = """
        An invalid or forbidden item refuses the whole batch, names the item's `index` and stores nothing.
        One topic's items are stored together and in order. `event` and `retry` in the query apply to items that have none.
        """;

    public static IEnumerable<Operation> All() =>
        [
            WithBody(
                new(HttpMethod.Post, "/publish/{topic}", "publish", "Publish an event, or upload many", AboutBodies)
            ),
            WithBody(
                new(
                    HttpMethod.Put,
                    "/publish/{topic}",
                    "publishByPut",
                    "Publish with PUT, as curl -T does",
                    AboutBodies
                )
            ),
            new Operation(
                HttpMethod.Get,
                "/publish/{topic}",
                "publishByGet",
                "Publish a query parameter",
                "For senders that can only fetch a URL."
            )
                .Topic()
                .Query("message", Text(), "The event's data.", required: true)
                .EventFields()
                .Replies(200, "The event is stored.", Json(Named("Published")))
                .Refuses(400, 409, 413, 422, 429, 503),
            new Operation(HttpMethod.Post, "/publish", "publishBatch", "Publish a batch", AboutBatches)
                .EventFields()
                .Compressible()
                .Takes(
                    "Up to 1,000 events and 16 MiB by default.",
                    required: true,
                    Json(
                        ListOf(Named("BatchItem")),
                        """[{"topic":"news","data":"hello"},{"topic":"orders/eu","event":"paid","data":{"order":42}}]"""
                    )
                )
                .Replies(
                    200,
                    "Every item is stored. Results are in the order of the items.",
                    Json(ListOf(Named("BatchResult")))
                )
                .Replies(
                    207,
                    "At least one item failed, and its result has an `error`.",
                    Json(ListOf(Named("BatchResult")))
                )
                .Refuses(400, 408, 413, 415, 429, 503),
            new Operation(
                HttpMethod.Post,
                "/close/{topic}",
                "closeTopic",
                "End a topic",
                "Subscribers get `topics.closed` after the last event. Publishing is 409 until the topic is purged."
            )
                .Topic()
                .Replies(200, "The topic is closed.", Json(Named("Closed")))
                .Refuses(400, 429, 503),
        ];

    private static Operation WithBody(Operation operation) =>
        operation
            .Topic()
            .EventFields()
            .Query("split", Choice("lines"), "Each non-empty line of the body is an event.")
            .Query("message", Text(), "The event's data, in place of a body.")
            .Compressible()
            .Takes(
                "An event is up to 1 MiB by default. Any type but multipart will do.",
                required: false,
                Plain("text/plain", "hello"),
                Json(new OpenApiSchema { Description = "Delivered as the text that was sent." }, """{"order":42}"""),
                Plain("text/event-stream", "event: token\ndata: Hello\n\n"),
                Plain("*/*")
            )
            .Replies(200, "The event, or the whole upload, is stored.", Json(Named("Published")))
            .Refuses(400, 408, 409, 413, 415, 422, 429, 503);

    private static Operation EventFields(this Operation operation) =>
        operation
            .Query(
                "event",
                Text(longest: 128),
                "The SSE event name. No comma or control character, and `topics.` is a reserved prefix."
            )
            .Query("retry", Number(most: int.MaxValue), "The SSE `retry:` to send with the event, in milliseconds.")
            .Query("close", Flag(), "Close the topic after this request's events.")
            .Header(
                "Idempotency-Key",
                Text(longest: 255),
                "A repeat on the same topic within 10 minutes stores nothing and returns the first id."
            );

    private static Operation Compressible(this Operation operation) =>
        operation.Header("Content-Encoding", Choice("gzip"), "Limits apply to the decoded size.");
}
