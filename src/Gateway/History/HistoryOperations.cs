using Microsoft.OpenApi;
using Topics.Gateway.OpenApi;
using Topics.Gateway.Reading;
using static Topics.Gateway.OpenApi.Content;
using static Topics.Gateway.OpenApi.Shapes;

namespace Topics.Gateway.History;

/// <summary>Describes /history for the OpenAPI document.</summary>
internal static class HistoryOperations
{
    public static Operation Read() =>
        new Operation(
            "readHistory",
            "Read a page of events",
            "With `wait` and the last reply's `next`, this is long polling."
        )
            .InPath(
                "topic",
                "A topic's name, or a pattern such as `orders/*` or `*`. A `/` may be sent as `%2F`.",
                "news"
            )
            .WithStartAndFilters(defaultSince: "all")
            .Query(
                "limit",
                Number(least: 1, most: HistoryEndpoint.LargestLimit, fallback: HistoryEndpoint.DefaultLimit),
                "The most events to return."
            )
            .Query(
                "wait",
                AnyText(),
                "How long to hold the request while there is nothing to return, such as `30s`. "
                    + $"At most `{HistoryEndpoint.LongestWaitSeconds}s`."
            )
            .Replies(200, "The page, which may be empty.", Json(Named("HistoryPage")))
            .Refuses(400, 503)
            .Defines("HistoryPage", PageSchema());

    private static OpenApiSchema PageSchema() =>
        Fields(
            "Events in order, oldest first.",
            ("events", ListOf(Named("Envelope"))),
            ("next", AnyText("Pass it as `lastEventId` to read on.")),
            ("gap", Flag("Events before these may have been missed, or for a pattern among them.")),
            ("closed", Flag("The topic is closed and has no more.")),
            ("cutOff?", Flag("The topic closes in this page, and its publisher was cut off.")),
            ("more", Flag("The page ends before the newest event, so read on from `next`."))
        );
}
