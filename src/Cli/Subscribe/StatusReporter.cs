using Topics.Cli.Shell;
using Topics.Client;

namespace Topics.Cli.Subscribe;

/// <summary>
/// Reports gaps, cut-off uploads and outages on standard error. An outage takes two lines, however long it lasts.
/// The client calls these methods one at a time.
/// </summary>
internal sealed class StatusReporter
{
    private bool _hasConnected;
    private bool _inOutage;

    /// <summary>Whether a topic closed because its upload was cut off.</summary>
    public bool SawCutOffUpload { get; private set; }

    public static Task OnGap(TopicGap gap)
    {
        var explanation = gap.Reason switch
        {
            "expired" => "events expired before they were read. Going on from the oldest one kept.",
            "lost" => "the hub's store lost events. Going on from the same place.",
            _ => "the hub does not know the last id, so events may be missing. Going on from the oldest one kept.",
        };
        Output.Report($"Gap in {gap.Topic}: {explanation}");
        return Task.CompletedTask;
    }

    public Task OnClosed(TopicEnd end)
    {
        if (!end.Complete)
        {
            SawCutOffUpload = true;
            Output.Report($"The upload to {end.Topic} was cut off, so its events are incomplete. Check its publisher.");
        }

        return Task.CompletedTask;
    }

    public Task OnConnected()
    {
        _hasConnected = true;
        if (_inOutage)
        {
            _inOutage = false;
            Output.Report("Resumed.");
        }

        return Task.CompletedTask;
    }

    public Task OnReconnecting(TopicsException cause)
    {
        // A failure before the first connection is no outage. The command will connect, or fail with its own message.
        if (_hasConnected && !_inOutage)
        {
            _inOutage = true;
            var reason = cause.InnerException is null ? cause.Message : "The connection was lost.";
            Output.Report($"{reason} Reconnecting.");
        }

        return Task.CompletedTask;
    }
}
