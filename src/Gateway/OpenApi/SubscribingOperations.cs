using static Topics.Gateway.OpenApi.Operation;

namespace Topics.Gateway.OpenApi;

// Inside the namespace, so that Text means the shape and not Topics.Text.
using static Topics.Gateway.OpenApi.Shapes;

internal static class SubscribingOperations
{
    private const string AboutStreams = """
        The response starts once the subscription is in place, so whatever is published after that arrives. All subscribers of a topic
        see one order, with no repeats. The hub's own notices are named events with JSON data:

        | Notice | Data | When |
        |---|---|---|
        | `topics.open` | `{"topics"}` | First. Its id is where the stream starts |
        | `topics.gap` | `{"topic","reason"}` | Events may have been missed: `expired` or `unknown` |
        | `topics.closed` | `{"topic","complete"}` | After a closed topic's last event |
        | `topics.cursor` | `{}` | In place of a heartbeat, to carry an id |
        | `topics.reconnect` | `{"reason"}` | Last: `shutdown`, `lifetime`, `token-expired`, `unavailable` or `overloaded` |

        A browser gives up on any status but 200, so in SSE a passing fault is 200 with `topics.reconnect`. Other formats get 503.
        """;

    private const string ExampleStream = """
        retry: 1740
        event: topics.open
        data: {"topics":["news"]}
        id: <id>

        data: hello
        id: <id>


        """;

    public static IEnumerable<Operation> All() =>
        [
            new Operation(HttpMethod.Get, "/subscribe/{topics}", "subscribe", "Stream events", AboutStreams)
                .InPath(
                    "topics",
                    "Topic names joined by commas, up to 100 by default. A `/` in a name may be sent as `%2F`.",
                    "news,orders/eu"
                )
                .Selecting(since: "now")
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
                    Choice("sse", "ndjson", "text"),
                    "Overrides `Accept`. NDJSON is one `Envelope` a line. Text is data and a line feed, with no ids, notices or heartbeats."
                )
                .Replies(
                    200,
                    "The stream. It ends when all its topics are closed.",
                    Plain("text/event-stream", ExampleStream),
                    new("application/x-ndjson", Named("Envelope")),
                    Plain("text/plain", "hello\n")
                )
                .Replies(204, "Every topic is closed and has been read to its end. Do not reconnect.")
                .Refuses(400, 406, 503),
            new Operation(
                HttpMethod.Get,
                "/history/{topic}",
                "readHistory",
                "Read a page of events",
                "With `wait` and the last reply's `next`, this is long polling."
            )
                .Topic()
                .Selecting(since: "all")
                .Query("limit", Number(least: 1, most: 1000, fallback: 100), "The most events to return.")
                .Query(
                    "wait",
                    Text(),
                    "How long to hold the request while there is nothing to return, such as `30s`. At most `60s`."
                )
                .Replies(200, "The page, which may be empty.", Json(Named("HistoryPage")))
                .Refuses(400, 503),
        ];

    private static Operation Selecting(this Operation operation, string since) =>
        operation
            .Header(
                "Last-Event-ID",
                Text(),
                "Resume after this id. It wins over `lastEventId` and `since`. An id that the hub does not know is a gap, never an error."
            )
            .Query("lastEventId", Text(), "Resume after this id, for clients that cannot set the header.")
            .Query(
                "since",
                Text(fallback: since),
                "Where to start without an id: `now`, `all`, `latest` or an age such as `10m`."
            )
            .Query(
                "event",
                Text(),
                "Only events with these names, joined by commas. `message` is the name of unnamed ones."
            )
            .Query(
                "where",
                ListOf(Text()),
                "Only JSON data whose scalar at a path reads so, as in `user.id:42`. All must hold, and there may be up to 32."
            );
}
