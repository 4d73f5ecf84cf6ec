using Microsoft.OpenApi;
using Topics.Gateway.OpenApi;
using Topics.Gateway.Presence;
using Topics.Gateway.Reading;
using static Topics.Gateway.OpenApi.Content;
using static Topics.Gateway.OpenApi.Shapes;

namespace Topics.Gateway.Subscribing;

/// <summary>Describes /subscribe for the OpenAPI document.</summary>
internal static class SubscribingOperations
{
    private const string AboutStreams =
        "The response starts once the subscription is in place, so whatever is published after that arrives. "
        + "All subscribers of a topic\n"
        + "see one order, with no repeats. The hub's own notices are named events with JSON data:\n\n"
        + "| Notice | Data | When |\n"
        + "|---|---|---|\n"
        + "| `topics.open` | `{\"topics\"}` | First. Its id is where the stream starts |\n"
        + "| `topics.gap` | `{\"topic\",\"reason\"}` | Events may have been missed: `expired`, `unknown` or `lost` |\n"
        + "| `topics.closed` | `{\"topic\",\"complete\"}` | After a closed topic's last event |\n"
        + "| `topics.cursor` | `{}` | In place of a heartbeat, to carry an id |\n"
        + "| `topics.presence` | `{\"topic\",\"reset\",\"joined\",\"left\"}` | "
        + "With `presence=true`: the members, then their changes |\n"
        + "| `topics.reconnect` | `{\"reason\"}` | "
        + "Last: `shutdown`, `lifetime`, `token-expired`, `revoked`, `unavailable` or `overloaded` |\n\n"
        + "A browser gives up on any status but 200, so in SSE a passing fault is 200 with `topics.reconnect`. "
        + "Other formats get 503.";

    private const string ExampleStream = """
        retry: 1740
        event: topics.open
        data: {"topics":["news"]}
        id: <id>

        data: hello
        id: <id>


        """;

    public static Operation Subscribe() =>
        new Operation("subscribe", "Stream events", AboutStreams)
            .InPath(
                "topics",
                "Topic names and patterns joined by commas, up to 100 by default. `orders/*` is every topic below "
                    + "`orders/`, and `*` is all. A `/` in a name may be sent as `%2F`.",
                "news,orders/eu"
            )
            .WithStartAndFilters(defaultSince: "now")
            .Query(
                "envelope",
                Flag(),
                "Data becomes an `Envelope` and events lose their SSE name, so that one `onmessage` sees them all."
            )
            .Query(
                "heartbeat",
                Choice("comment", "event"),
                "With `event`, heartbeats are `topics.cursor` notices, which a page can see."
            )
            .Query(
                "format",
                Choice("sse", "plain", "ndjson", "text"),
                "Overrides `Accept`. Plain is SSE without ids or notices, for model SDKs. "
                    + "It is aborted on any trouble. "
                    + "NDJSON is one `Envelope` a line. "
                    + "Text is data and a line feed, with no ids, notices or heartbeats."
            )
            .Query("presence", Flag(), "Adds `topics.presence` notices for the topics that are tracked.")
            .Query("as", AnyText(longest: PresenceRequest.LongestUser), "On an open hub, the user to list as a member.")
            .Query(
                "end",
                Choice("finish", "abort"),
                "With `abort`, the response is aborted after `topics.reconnect`, "
                    + "for clients that take its end as final."
            )
            .Replies(
                200,
                "The stream. It ends when all its topics are closed, unless it has a pattern.",
                Plain("text/event-stream", ExampleStream),
                new Content("application/x-ndjson", Named("Envelope")),
                Plain("text/plain", "hello\n")
            )
            .Replies(204, "Every topic is closed and has been read to its end. Do not reconnect.")
            .Refuses(400, 406, 503)
            .Defines("Envelope", EnvelopeSchema());

    public static Operation Bundle() =>
        new Operation(
            "subscribeToBundle",
            "Stream several subscriptions on one connection",
            "Each subscription has a start, filters and ids of its own. The first line is `topics.bundle`, with the "
                + "`heartbeat` in milliseconds. `topics.live` follows once no part is replaying. "
                + "Every other line has `part`, the index of its subscription. A part "
                + "whose topics are all closed ends with `topics.end`. One that is invalid or not allowed "
                + "has the single line `topics.refused`, with the error's `status`, `code` and `detail`."
        )
            .Takes(
                "For each subscription, what would follow `/subscribe/` in a GET.",
                required: true,
                Json(ListOf(AnyText()), """["news","orders/*?since=latest"]""")
            )
            .Replies(200, "The stream.", new Content("application/x-ndjson", Named("Envelope")))
            .Refuses(400, 408, 413, 415, 429, 503);

    private static OpenApiSchema EnvelopeSchema() =>
        Fields(
            "An event with its topic, name and time. In NDJSON, notices take this form too.",
            ("topic", TextOrNull("Null only on a notice about the whole stream.")),
            ("id", TextOrNull("The position to resume from. Null only on a notice sent before a position is known.")),
            ("event", AnyText("The event's name, or `message` if it has none.")),
            ("data", AnyText("Always a string, even if it holds JSON.")),
            ("time", AnyText("When the event was stored.", format: "date-time"))
        );
}
