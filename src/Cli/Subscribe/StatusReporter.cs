using Topics.Cli.Shell;
using Topics.Client;

namespace Topics.Cli.Subscribe;

/// <summary>Tells standard error about gaps, cut-off uploads and outages. An outage is two lines, however long it lasts.</summary>
internal sealed class StatusReporter
{
    private bool _connected,
        _interrupted;

    public bool CutOff { get; private set; }

    public static Task OnGap(TopicGap gap) =>
        ReportIf(
            true,
            $"Gap in {gap.Topic}: {(gap.Reason == "expired" ? "events expired before they were read" : "the hub does not know the last id, so events may be missing")}. Going on from the oldest one kept."
        );

    public Task OnClosed(TopicEnd end)
    {
        CutOff |= !end.Complete;
        return ReportIf(
            !end.Complete,
            $"The upload to {end.Topic} was cut off, so its events are incomplete. Check its publisher."
        );
    }

    public Task OnConnected()
    {
        (var resumed, _connected, _interrupted) = (_interrupted, true, false);
        return ReportIf(resumed, "Resumed.");
    }

    public Task OnReconnecting(TopicsException cause)
    {
        // Before the first connection, the command either goes on or fails with a line of its own.
        var news = _connected && !_interrupted;
        _interrupted |= news;
        return ReportIf(
            news,
            $"{(cause.InnerException is null ? cause.Message : "The connection was lost.")} Reconnecting."
        );
    }

    private static Task ReportIf(bool condition, string message)
    {
        if (condition)
        {
            Output.Report(message);
        }

        return Task.CompletedTask;
    }
}
