using System.Diagnostics.Metrics;
using Topics.Grains.Telemetry;

namespace Topics.Gateway.Telemetry;

/// <summary>A gateway's instruments. No tag holds a topic name, since there may be millions.</summary>
internal sealed class GatewayTelemetry
{
    public GatewayTelemetry(IMeterFactory meters)
    {
        Meter = meters.Create(GrainTelemetry.Name);
        PublishDuration = Meter.CreateHistogram(
            "topics.publish.duration",
            "s",
            "Time from a read body to its acknowledgement.",
            advice: GrainTelemetry.Latencies
        );
        Published = Total("topics.published", "Events stored through this gateway.");
        Deliveries = Total("topics.deliveries", "Events written to streams.");
        Gaps = Total("topics.gaps", "Gaps reported to readers.");
        DroppedReaders = Total("topics.dropped_readers", "Streams dropped for accepting no bytes.");
    }

    public Meter Meter { get; }

    public Histogram<double> PublishDuration { get; }

    public Tally Published { get; }

    public Tally Deliveries { get; }

    public Tally Gaps { get; }

    public Tally DroppedReaders { get; }

    // Observed rather than recorded: it shows zero before the first count, and costs a delivery one instruction.
    private Tally Total(string name, string description)
    {
        var tally = new Tally();
        Meter.CreateObservableCounter(name, () => tally.Value, description: description);
        return tally;
    }

    internal sealed class Tally
    {
        private long _value;

        public long Value => Volatile.Read(ref _value);

        public void Add(long amount) => Interlocked.Add(ref _value, amount);
    }
}
