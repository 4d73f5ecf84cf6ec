using static System.FormattableString;

namespace Topics.Bench.Reporting;

/// <summary>Says in words what the figures mean.</summary>
internal static class Findings
{
    private const double BusyCpuShare = 0.9;
    private const double NoticeableLagMs = 1;

    /// <summary>Says why the figures describe this process more than the hub. Returns null if they do not.</summary>
    public static string? Bottleneck(double cpu, Percentiles? lag, Percentiles? latency)
    {
        if (cpu >= BusyCpuShare)
        {
            return Invariant($"it used {cpu * 100:0}% of its CPU");
        }

        if (lag is not null && latency is not null && lag.P99 > NoticeableLagMs && lag.P99 > latency.P99 / 2)
        {
            return Invariant($"it started publishes {lag.P99:0.0} ms late at p99");
        }

        return null;
    }

    /// <summary>Gives a line for each check that failed.</summary>
    public static string[] Failures(Report report, string? publishFault)
    {
        var checks = report.Checks;
        (long Count, string Text)[] findings =
        [
            (
                checks.Lost,
                "acknowledged events never reached a subscriber, and no topics.gap said so. "
                    + "If the hub was only slow, raise --timeout."
            ),
            (
                checks.LostInGaps,
                "deliveries were missed, as topics.gap announced. Raise the hub's retention, or lower --rate."
            ),
            (checks.Repeated, "deliveries were repeats. Check that no proxy retries publishes or drops Last-Event-ID."),
            (checks.OutOfOrder, "deliveries came after a later event from the same publisher."),
            (checks.OrderDisagreements, "subscribers saw their topic in another order than the rest."),
            (checks.Damaged, "deliveries had the wrong size, label or topic."),
            (report.Publishes.Failed, $"publishes were not acknowledged. {publishFault}"),
            (
                report.Publishes.Unsent,
                "events were never sent, because publishing fell more than --timeout behind. "
                    + "Lower --rate, or raise --publishers."
            ),
        ];
        return findings
            .Where(finding => finding.Count > 0)
            .Select(finding => Invariant($"Failed: {finding.Count:N0} {finding.Text}"))
            .ToArray();
    }

    /// <summary>Gives a line for each thing that colours the figures without failing the run.</summary>
    public static string[] Warnings(Report report, string? bottleneck)
    {
        var warnings = new List<string>();
        if (report.Interrupted)
        {
            warnings.Add("Interrupted: the figures cover the run so far.");
        }

        if (bottleneck is not null)
        {
            warnings.Add(
                $"Warning: topics bench was itself the bottleneck: {bottleneck}. "
                    + "Give it more cores or a machine of its own, or run several."
            );
        }

        var queued = report.Publishes.Queued;
        var overOnePercentQueued = queued * 100 > report.Publishes.Acknowledged;
        if (overOnePercentQueued)
        {
            warnings.Add(
                Invariant($"Warning: {queued:N0} events waited for a free publisher, which counts as latency. ")
                    + "Raise --publishers to rule that out."
            );
        }

        var dropped = report.Connections.Dropped;
        if (dropped > 0)
        {
            warnings.Add(Invariant($"Warning: {dropped:N0} streams were ended by the hub or the network."));
        }

        return [.. warnings];
    }
}
