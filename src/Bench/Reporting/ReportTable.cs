using System.Globalization;
using Spectre.Console;
using static System.FormattableString;

namespace Topics.Bench.Reporting;

/// <summary>The report for people.</summary>
internal static class ReportTable
{
    public static void Write(Report report, TextWriter output)
    {
        var (streams, publishes, deliveries, checks) = (
            report.Connections,
            report.Publishes,
            report.Deliveries,
            report.Checks
        );
        output.WriteLine(
            Invariant(
                $"""
                Streams     {streams.Opened:N0} opened in {streams.Seconds:0.00} s, {streams.Cut:N0} cut, {streams.Dropped:N0} dropped
                Publishes   {publishes.Acknowledged:N0} in {report.Seconds:0.00} s, {publishes.PerSecond:#,0.#} a second, {publishes.Failed:N0} failed
                Deliveries  {deliveries.Received:N0}, {deliveries.PerSecond:#,0.#} a second
                Missing     {checks.Lost:N0} lost silently, {checks.LostInGaps:N0} announced by topics.gap
                Wrong       {checks.Repeated:N0} repeated, {checks.OutOfOrder:N0} out of order, {checks.Damaged:N0} damaged, {checks.OrderDisagreements:N0} streams in another order
                Generator   {report.Generator.Cpu * 100:0}% of {report.Generator.Cores} {(
                    report.Generator.Cores == 1 ? "core" : "cores"
                )}
                """
            )
        );

        var table = new Table().Border(TableBorder.Markdown).AddColumn("Milliseconds");
        table.AddColumns([
            .. ((string[])["p50", "p90", "p99", "p99.9", "max"]).Select(name => new TableColumn(name).RightAligned()),
        ]);
        (string, Percentiles?)[] rows =
        [
            ("Connect", streams.ConnectMs),
            ("Resume", streams.ResumeMs),
            ("Acknowledgement", publishes.LatencyMs),
            ("Delivery", deliveries.LatencyMs),
            ("Generator lag", report.Generator.LagMs),
        ];
        foreach (var (name, times) in rows)
        {
            if (times is not null)
            {
                table.AddRow([
                    name,
                    .. ((double[])[times.P50, times.P90, times.P99, times.P999, times.Max]).Select(time =>
                        time.ToString("N2", CultureInfo.InvariantCulture)
                    ),
                ]);
            }
        }

        var console = AnsiConsole.Create(
            new()
            {
                Out = new AnsiConsoleOutput(output),
                Ansi = AnsiSupport.No,
                ColorSystem = ColorSystemSupport.NoColors,
            }
        );
        console.Profile.Width = 100;
        console.Write(table);
        if (report.Passed && deliveries.Received > 0)
        {
            output.WriteLine("Passed: every subscriber got every event once and in order.");
        }
    }
}
