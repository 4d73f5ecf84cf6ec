using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace Topics.Grains.Telemetry;

/// <summary>A silo's instruments. No tag holds a topic name, since there may be millions. Thread-safe.</summary>
internal sealed class GrainTelemetry
{
    /// <summary>Names the meter and the activity source of silos and gateways alike.</summary>
    public const string Name = "Topics";

    public GrainTelemetry(IMeterFactory meters)
    {
        var meter = meters.Create(Name);
        ActiveTopics = meter.CreateUpDownCounter<int>("topics.grains", description: "Topic grains in memory.");
        Pushes = meter.CreateCounter<long>("topics.pushes", description: "Pages of events pushed to gateways.");
        StoreReads = meter.CreateCounter<long>(
            "topics.store.reads",
            description: "Pages of events read from the store for replay."
        );
        StoreDuration = meter.CreateHistogram(
            "topics.store.duration",
            unit: "s",
            description: "Time to commit to the store.",
            advice: Latencies
        );
    }

    public static ActivitySource Source { get; } = new(Name);

    /// <summary>Buckets for a histogram of seconds. The default buckets are meant for milliseconds.</summary>
    public static InstrumentAdvice<double> Latencies { get; } =
        new()
        {
            HistogramBucketBoundaries =
            [
                0.00025,
                0.0005,
                0.001,
                0.0025,
                0.005,
                0.01,
                0.025,
                0.05,
                0.1,
                0.25,
                0.5,
                1,
                2.5,
                5,
                15,
            ],
        };

    public UpDownCounter<int> ActiveTopics { get; }

    public Counter<long> Pushes { get; }

    public Counter<long> StoreReads { get; }

    public Histogram<double> StoreDuration { get; }

    /// <summary>Null unless the work that the commit is for is being traced.</summary>
    public static Activity? StartCommit() =>
        Activity.Current is null ? null : Source.StartActivity("store commit", ActivityKind.Client);
}
