using Microsoft.OpenApi;

namespace Topics.Gateway.OpenApi;

// Inside the namespace, so that Text means the shape and not Topics.Text.
using static Topics.Gateway.OpenApi.Shapes;

/// <summary>The JSON that the hub takes and gives.</summary>
internal static class Schemas
{
    private const string Duplicate = "Present if the idempotency key had been seen, so nothing new was stored.";

    public static Dictionary<string, IOpenApiSchema> All() =>
        new()
        {
            ["Problem"] = Fields(
                "An error, after RFC 9457.",
                ("title", Text("The name of the status.")),
                ("status", Number(least: 400, most: 599)),
                ("code", Text("Stable, for programs to act on.")),
                ("detail", Text("The cause and the cure, for people.")),
                ("index?", Number("The batch item at fault.")),
                ("count?", Number("How many events of an upload were stored before it failed."))
            ),
            ["Envelope"] = Fields(
                "An event with its topic, name and time. In NDJSON, notices take this form too.",
                ("topic", TextOrNull("Null only on a notice about the whole stream.")),
                (
                    "id",
                    TextOrNull("The position to resume from. Null only on a notice sent before a position is known.")
                ),
                ("event", Text("The event's name, or `message` if it has none.")),
                ("data", Text("Always a string, even if it holds JSON.")),
                ("time", Text("When the event was stored.", format: "date-time"))
            ),
            ["HistoryPage"] = Fields(
                "Events in order, oldest first.",
                ("events", ListOf(Named("Envelope"))),
                ("next", Text("Pass it as `lastEventId` to read on.")),
                ("gap", Flag("Events before these may have been missed.")),
                ("closed", Flag("The topic is closed and has no more."))
            ),
            ["Published"] = Fields(
                "What was stored.",
                ("topic", Text()),
                (
                    "id",
                    TextOrNull(
                        "The id that subscribers see. For an upload it is the last event's, or null if there was none."
                    )
                ),
                ("count?", Number("How many events an upload held.")),
                ("duplicate?", Flag(Duplicate))
            ),
            ["BatchItem"] = Fields(
                "One event of a batch.",
                ("topic", Text()),
                (
                    "data",
                    new OpenApiSchema
                    {
                        Description = "A string is sent as it is, and any other value as its JSON text.",
                    }
                ),
                ("event?", Text("The event's name.", longest: 128)),
                ("retry?", Number("The SSE `retry:` in milliseconds.", most: int.MaxValue)),
                ("key?", Text("An idempotency key.", longest: 255))
            ),
            ["BatchResult"] = Fields(
                "The outcome of one item: an id or an error.",
                ("topic", Text()),
                ("id?", Text()),
                ("duplicate?", Flag(Duplicate)),
                ("error?", Fields("Why the item was not stored.", ("code", Text()), ("detail", Text())))
            ),
            ["Closed"] = Fields("A topic that has ended.", ("topic", Text()), ("closed", Flag())),
            ["TopicList"] = Fields(
                "A page of names, in order.",
                ("topics", ListOf(Text())),
                ("next", TextOrNull("Pass it as `after` to read on. Null on the last page."))
            ),
            ["Topic"] = Fields(
                "The state of a topic.",
                ("topic", Text()),
                ("subscribers", Number("Open streams, on all gateways.")),
                ("events", Number("Events kept for replay.")),
                ("bytes", Number("Their size.")),
                ("lastId", TextOrNull("The id of the newest event.")),
                ("closed", Flag()),
                (
                    "retention",
                    Fields(
                        "The limits in force.",
                        ("maxEvents", Number(least: 1)),
                        ("maxBytes", Number(least: 1)),
                        ("maxAge", Text("A duration such as `10m`."))
                    )
                )
            ),
            ["TopicSettings"] = Fields(
                "A topic's own settings.",
                (
                    "retention?",
                    Fields(
                        "A limit that is left out follows the hub's setting.",
                        ("maxEvents?", Number(least: 1)),
                        (
                            "maxBytes?",
                            new OpenApiSchema { OneOf = [Number(least: 1), Text("A size such as `64KiB` or `1MB`.")] }
                        ),
                        ("maxAge?", Text("A duration with its unit, such as `10m` or `7d`."))
                    )
                )
            ),
        };
}
