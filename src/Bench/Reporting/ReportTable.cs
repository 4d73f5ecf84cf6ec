using System.Globalization;
using Spectre.Console;
using static System.FormattableString;

namespace Topics.Bench.Reporting;

/// <summary>Writes the report for people to read: the counts, and then a table of times.</summary>
internal static class ReportTable
{
    // The width is fixed so that the table is the same on any terminal and in a file.
    private const int Width = 100;

    private static readonly string[] PercentileHeadings = ["p50", "p90", "p99", "p99.9", "max"];

    public static void Write(Report report, TextWriter output)
    {
        output.WriteLine(string.Join('\n', CountLines(report)));
        PlainConsole(output).Write(TimesTable(report));
        if (report.Passed && report.Deliveries.Received > 0)
        {
            output.WriteLine("Passed: every subscriber got every event once and in order.");
        }
    }

    private static string[] CountLines(Report report)
    {
        var streams = report.Connections;
        var publishes = report.Publishes;
        var deliveries = report.Deliveries;
        var checks = report.Checks;
        var generator = report.Generator;
        var cores = generator.Cores == 1 ? "core" : "cores";
        return
        [
            Invariant($"Streams     {streams.Opened:N0} opened in {streams.Seconds:0.00} s, ")
                + Invariant($"{streams.Cut:N0} cut, {streams.Dropped:N0} dropped"),
            Invariant($"Publishes   {publishes.Acknowledged:N0} in {report.Seconds:0.00} s, ")
                + Invariant($"{publishes.PerSecond:#,0.#} a second, {publishes.Failed:N0} failed"),
            Invariant($"Deliveries  {deliveries.Received:N0}, {deliveries.PerSecond:#,0.#} a second"),
            Invariant($"Missing     {checks.Lost:N0} lost silently, {checks.LostInGaps:N0} announced by topics.gap"),
            Invariant($"Wrong       {checks.Repeated:N0} repeated, {checks.OutOfOrder:N0} out of order, ")
                + Invariant($"{checks.Damaged:N0} damaged, {checks.OrderDisagreements:N0} streams in another order"),
            Invariant($"Generator   {generator.Cpu * 100:0}% of {generator.Cores} {cores}"),
        ];
    }

    private static Table TimesTable(Report report)
    {
        var table = new Table().Border(TableBorder.Markdown).AddColumn("Milliseconds");
        foreach (var heading in PercentileHeadings)
        {
            table.AddColumn(new TableColumn(heading).RightAligned());
        }

        AddRow(table, "Connect", report.Connections.ConnectMs);
        AddRow(table, "Resume", report.Connections.ResumeMs);
        AddRow(table, "Acknowledgement", report.Publishes.LatencyMs);
        AddRow(table, "Delivery", report.Deliveries.LatencyMs);
        AddRow(table, "Generator lag", report.Generator.LagMs);
        return table;
    }

    private static void AddRow(Table table, string name, Percentiles? times)
    {
        if (times is not null)
        {
            table.AddRow(name, Cell(times.P50), Cell(times.P90), Cell(times.P99), Cell(times.P999), Cell(times.Max));
        }
    }

    private static string Cell(double milliseconds) => milliseconds.ToString("N2", CultureInfo.InvariantCulture);

    private static IAnsiConsole PlainConsole(TextWriter output)
    {
        var settings = new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(output),
            Ansi = AnsiSupport.No,
            ColorSystem = ColorSystemSupport.NoColors,
        };
        var console = AnsiConsole.Create(settings);
        console.Profile.Width = Width;
        return console;
    }
}
