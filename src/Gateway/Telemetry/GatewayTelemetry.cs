using System.Diagnostics.Metrics;
using Topics.Grains.Telemetry;

namespace Topics.Gateway.Telemetry;

/// <summary>A gateway's instruments. No tag holds a topic name, since there may be millions. Thread-safe.</summary>
internal sealed class GatewayTelemetry
{
    public GatewayTelemetry(IMeterFactory meters)
    {
        Meter = meters.Create(GrainTelemetry.Name);
        PublishDuration = Meter.CreateHistogram(
            "topics.publish.duration",
            unit: "s",
            description: "Time from a read body to its acknowledgement.",
            advice: GrainTelemetry.Latencies
        );
        Published = CreateTally("topics.published", "Events stored through this gateway.");
        Deliveries = CreateTally("topics.deliveries", "Events written to streams.");
        Gaps = CreateTally("topics.gaps", "Gaps reported to readers.");
        DroppedReaders = CreateTally("topics.dropped_readers", "Streams dropped for accepting no bytes.");
    }

    public Meter Meter { get; }

    public Histogram<double> PublishDuration { get; }

    public Tally Published { get; }

    public Tally Deliveries { get; }

    public Tally Gaps { get; }

    public Tally DroppedReaders { get; }

    // The meter reads a tally when metrics are collected. Unlike an ordinary counter, it then shows zero before the
    // first count, and counting costs only one instruction.
    private Tally CreateTally(string name, string description)
    {
        var tally = new Tally();
        Meter.CreateObservableCounter(name, () => tally.Value, description: description);
        return tally;
    }
}
