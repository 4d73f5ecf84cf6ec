using static System.FormattableString;

namespace Topics.Bench.Reporting;

/// <summary>Says in words what the figures mean.</summary>
internal static class Verdict
{
    private const double BusyShare = 0.9,
        NoticeableLagMs = 1;

    /// <summary>Why the figures describe this process more than the hub, or null if they do not.</summary>
    public static string? Bottleneck(double cpu, Percentiles? lag, Percentiles? latency) =>
        cpu >= BusyShare ? Invariant($"it used {cpu * 100:0}% of its CPU")
        : lag?.P99 > NoticeableLagMs && lag.P99 > latency?.P99 / 2
            ? Invariant($"it started publishes {lag.P99:0.0} ms late at p99")
        : null;

    public static string[] Failures(Report report, string? publishFault) =>
        Lines(
            "Failed",
            (
                report.Checks.Lost,
                "acknowledged events never reached a subscriber, and no topics.gap said so. If the hub was only slow, raise --timeout."
            ),
            (
                report.Checks.LostInGaps,
                "deliveries were missed, as topics.gap announced. Raise the hub's retention, or lower --rate."
            ),
            (
                report.Checks.Repeated,
                "deliveries were repeats. Check that no proxy retries publishes or drops Last-Event-ID."
            ),
            (report.Checks.OutOfOrder, "deliveries came after a later event from the same publisher."),
            (report.Checks.OrderDisagreements, "subscribers saw their topic in another order than the rest."),
            (report.Checks.Damaged, "deliveries had the wrong size, stamp or topic."),
            (report.Publishes.Failed, $"publishes were not acknowledged. {publishFault}"),
            (
                report.Publishes.Unsent,
                "events were never sent, because publishing fell more than --timeout behind. Lower --rate, or raise --publishers."
            )
        );

    public static string[] Warnings(Report report, string? bottleneck) =>
        [
            .. report.Interrupted ? ["Interrupted: the figures cover the run so far."] : Array.Empty<string>(),
            .. bottleneck is null
                ? Array.Empty<string>()
                :
                [
                    $"Warning: topics bench was itself the bottleneck: {bottleneck}. Give it more cores or a machine of its own, or run several.",
                ],
            .. Lines(
                "Warning",
                (
                    report.Publishes.Queued * 100 > report.Publishes.Acknowledged ? report.Publishes.Queued : 0,
                    "events waited for a free publisher, which counts as latency. Raise --publishers to rule that out."
                ),
                (report.Connections.Dropped, "streams were ended by the hub or the network.")
            ),
        ];

    private static string[] Lines(string label, params (long Count, string Text)[] findings) =>
        [
            .. findings
                .Where(finding => finding.Count > 0)
                .Select(finding => Invariant($"{label}: {finding.Count:N0} {finding.Text}")),
        ];
}
