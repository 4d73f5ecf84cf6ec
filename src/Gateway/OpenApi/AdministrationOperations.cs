using static Topics.Gateway.OpenApi.Operation;

namespace Topics.Gateway.OpenApi;

// Inside the namespace, so that Text means the shape and not Topics.Text.
using static Topics.Gateway.OpenApi.Shapes;

internal static class AdministrationOperations
{
    public static IEnumerable<Operation> All() =>
        [
            new Operation(
                HttpMethod.Get,
                "/topics",
                "listTopics",
                "List topics",
                "Those that have events, subscribers or settings of their own, or are closed."
            )
                .Query("prefix", Text(), "Only names that start with this.")
                .Query("after", Text(), "Only names after this one: the last reply's `next`.")
                .Query("limit", Number(least: 1, most: 1000, fallback: 100), "The most names to return.")
                .Replies(200, "A page of names.", Json(Named("TopicList")))
                .Refuses(400, 503),
            new Operation(
                HttpMethod.Get,
                "/topics/{topic}",
                "showTopic",
                "Inspect a topic",
                "An unused topic is 200 with zeros."
            )
                .Topic()
                .Replies(200, "The topic.", Json(Named("Topic")))
                .Refuses(400, 503),
            new Operation(
                HttpMethod.Put,
                "/topics/{topic}",
                "configureTopic",
                "Set a topic's retention",
                "Replaces the topic's own limits. `{}` returns it to the hub's settings."
            )
                .Topic()
                .Takes(
                    "Unknown fields are refused.",
                    required: true,
                    Json(Named("TopicSettings"), """{"retention":{"maxEvents":100,"maxBytes":"1MiB","maxAge":"10m"}}""")
                )
                .Replies(200, "The topic, with its new limits.", Json(Named("Topic")))
                .Refuses(400, 408, 413, 415, 429, 503),
            new Operation(
                HttpMethod.Delete,
                "/topics/{topic}",
                "purgeTopic",
                "Purge a topic",
                "Removes its events and settings, and reopens it if it was closed. Open streams carry on."
            )
                .Topic()
                .Replies(204, "The topic is empty.")
                .Refuses(400, 503),
        ];
}
