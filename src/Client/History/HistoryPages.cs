using System.Globalization;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>Asks the hub for one page of history.</summary>
internal static class HistoryPages
{
    public static async Task<HistoryPage> GetAsync(
        Transport transport,
        string topic,
        HistoryOptions options,
        CancellationToken cancellation
    )
    {
        var target = BuildTarget(topic, options);
        var reply = await transport
            .CallAsync(() => transport.CreateRequest(HttpMethod.Get, target), Wire.Default.HistoryReply, cancellation)
            .ConfigureAwait(false);

        // This is the only sign of the end that a hub of version 0.1 gives for an open topic.
        var hasMoved = reply.Next != options.LastEventId;
        return new HistoryPage
        {
            Events = reply.Events,
            Next = reply.Next,
            HasMore = reply.More && hasMoved && !reply.Closed,
            HasGap = reply.Gap,
            Closed = reply.Closed,
            WasCutOff = reply.CutOff,
        };
    }

    private static string BuildTarget(string topic, HistoryOptions options)
    {
        var query = Targets.Query([
            ("since", options.Since),
            ("last", options.Last?.ToString(CultureInfo.InvariantCulture)),
            ("lastEventId", options.LastEventId),
            ("limit", options.PageSize?.ToString(CultureInfo.InvariantCulture) ?? Pages.LargestPage),
            .. Targets.Filters(options.EventNames, options.Where),
        ]);
        return $"history/{Targets.TopicOrPattern(topic)}{query}";
    }
}
