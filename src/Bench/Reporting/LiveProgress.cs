using Spectre.Console;
using Topics.Bench.Load;
using static System.FormattableString;

namespace Topics.Bench.Reporting;

/// <summary>Shows how a run is going: a live line on a terminal, and elsewhere one line as each phase begins.</summary>
internal static class LiveProgress
{
    // Drawing shares the cores that take the measurements.
    private static readonly TimeSpan Refresh = TimeSpan.FromMilliseconds(500);

    public static Task<Report> ShowAsync(Run run, TextWriter errors)
    {
        var console =
            errors == Console.Error && !Console.IsErrorRedirected
                ? AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(errors) })
                : null;
        return console?.Profile.Capabilities.Ansi == true
            ? console.Live(Spectre.Console.Text.Empty).AutoClear(true).StartAsync(display => DrawAsync(run, display))
            : run.RunAsync(errors.WriteLine);
    }

    private static async Task<Report> DrawAsync(Run run, LiveDisplayContext display)
    {
        var (phase, began) = ("", 0L);
        var running = run.RunAsync(name => (phase, began) = (name, Clock.Now));
        var (before, drawnAt) = (0L, Clock.Now);
        while (await Task.WhenAny(running, Task.Delay(Refresh)) != running)
        {
            var (received, now) = (run.Received, Clock.Now);
            var open = run.Subscribers.Count(subscriber => subscriber.Opened.IsCompleted);
            var missing = run.Subscribers.Sum(subscriber => subscriber.Receipts.Lost + subscriber.Receipts.LostInGaps);
            display.UpdateTarget(
                new Markup(
                    Invariant(
                        $"[bold]{phase}[/] {(now - began) / 1e6:0} s: {open:N0} streams, {run.Acknowledged:N0} published, {(received - before) * 1e6 / (now - drawnAt):N0} deliveries/s, [{(missing > 0 ? "red" : "green")}]{missing:N0} missing[/]"
                    )
                )
            );
            (before, drawnAt) = (received, now);
        }

        return await running;
    }
}
