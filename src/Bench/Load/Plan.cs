using Topics.Bench.Wire;

namespace Topics.Bench.Load;

/// <summary>The load that a run is to make. Its values have been checked.</summary>
internal sealed record Plan
{
    public required Target[] Targets { get; init; }

    /// <summary>A topic's name is this, followed by its number. It is already escaped for use in a URL.</summary>
    public required string TopicPrefix { get; init; }

    public required int Subscribers { get; init; }

    public required int Topics { get; init; }

    public required Following Following { get; init; }

    /// <summary>What carries the subscribers' streams. Publishers always use HTTP/1.1.</summary>
    public required ITransport Transport { get; init; }

    public required int Publishers { get; init; }

    /// <summary>The bytes in each event.</summary>
    public required int Size { get; init; }

    /// <summary>Events a second, or null to publish flat out.</summary>
    public required double? Rate { get; init; }

    /// <summary>When this number of events is given, it takes the place of <see cref="Duration"/>.</summary>
    public required long? Events { get; init; }

    public required TimeSpan Duration { get; init; }

    public required TimeSpan WarmUp { get; init; }

    /// <summary>How long the streams stay idle before anything is published.</summary>
    public required TimeSpan Hold { get; init; }

    public required TimeSpan? CutEvery { get; init; }

    /// <summary>The longest wait for a connection, a reply or a missing event.</summary>
    public required TimeSpan Timeout { get; init; }

    /// <summary>How many events to measure, or null when only the clock ends the run.</summary>
    public long? EventsToMeasure
    {
        get
        {
            if (Events is null && Rate is { } rate)
            {
                return (long)Math.Ceiling(rate * Duration.TotalSeconds);
            }

            return Events;
        }
    }

    /// <summary>When to stop publishing the measured events, or null when only their number ends the run.</summary>
    public TimeSpan? TimeLimit
    {
        get
        {
            if (Rate is { } rate && EventsToMeasure is { } events)
            {
                return TimeSpan.FromSeconds(events / rate) + Timeout;
            }

            return Events is null ? Duration : null;
        }
    }

    public bool FollowsAllTopics => Following != Following.OneTopic;

    /// <summary>What follows <c>/subscribe/</c> in the request of the subscriber with this number.</summary>
    public string TopicsOf(int subscriber) =>
        Following switch
        {
            Following.Pattern => TopicPrefix + "*",
            Following.List => string.Join(',', Enumerable.Range(0, Topics).Select(topic => TopicPrefix + topic)),
            _ => TopicPrefix + (subscriber % Topics),
        };

    /// <summary>Takes the targets in turn, starting again after the last.</summary>
    public Target TargetAt(int number) => Targets[number % Targets.Length];
}
