using System.Text.Encodings.Web;
using System.Text.Json;
using HdrHistogram;
using Topics.Bench.Checking;
using Topics.Bench.Load;

namespace Topics.Bench.Reporting;

/// <summary>A distribution in milliseconds.</summary>
internal sealed record Percentiles(double P50, double P90, double P99, double P999, double Max)
{
    public static Percentiles? Of(LongHistogram times)
    {
        double At(double percentile) => times.GetValueAtPercentile(percentile) / 1000.0;
        return times.TotalCount == 0 ? null : new(At(50), At(90), At(99), At(99.9), At(100));
    }
}

internal sealed record ConnectionFigures(
    int Opened,
    double Seconds,
    long Cut,
    long Dropped,
    Percentiles? ConnectMs,
    Percentiles? ResumeMs
);

internal sealed record PublishFigures(
    long Acknowledged,
    long Failed,
    long Unsent,
    long Queued,
    double PerSecond,
    Percentiles? LatencyMs
);

internal sealed record DeliveryFigures(long Received, double PerSecond, Percentiles? LatencyMs);

/// <summary>Counts of deliveries, except that <c>Gaps</c> counts notices and <c>OrderDisagreements</c> subscribers.</summary>
internal sealed record Checks(
    long Lost,
    long LostInGaps,
    long Gaps,
    long Repeated,
    long OutOfOrder,
    long OrderDisagreements,
    long Damaged
);

/// <summary><c>Cpu</c> is the share used of the cores that this process may run on.</summary>
internal sealed record GeneratorFigures(double Cpu, int Cores, Percentiles? LagMs, bool Bottleneck);

/// <summary>The result of a run, in the shape of its JSON. Checks and failed publishes cover the warm-up too.</summary>
internal sealed record Report(
    bool Interrupted,
    double Seconds,
    ConnectionFigures Connections,
    PublishFigures Publishes,
    DeliveryFigures Deliveries,
    Checks Checks,
    GeneratorFigures Generator
)
{
    private static readonly JsonSerializerOptions Format = new(JsonSerializerDefaults.Web)
    {
        WriteIndented = true,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    public bool Passed => Failures.Length == 0;

    public string[] Failures { get; private init; } = [];

    public string[] Warnings { get; private init; } = [];

    public static Report Of(Run run, Outcome outcome)
    {
        var (times, subscribers, publishers) = (run.Measurements, run.Subscribers, run.Publishers);
        var (acknowledged, delivered, connected) = (
            times.Acknowledgement.Total(),
            times.Delivery.Total(),
            times.Connect.Total()
        );
        long Sum(Func<Receipts, long> count) => subscribers.Sum(subscriber => count(subscriber.Receipts));

        // On a schedule the last event has an interval of its own, or 10 events at 10 a second would count as 11 a second.
        double Until(IEnumerable<long> moments) =>
            Math.Max((moments.Append(times.From).Max() - times.From) / 1e6, outcome.Attempted / run.Plan.Rate ?? 0);
        static double PerSecond(double count, double seconds) => seconds > 0 ? Math.Round(count / seconds, 2) : 0;
        var (publishing, delivering) = (
            Until(publishers.Select(publisher => publisher.AcknowledgedAt)),
            Until(subscribers.Select(subscriber => subscriber.ReceivedAt))
        );
        var seconds = Math.Max(publishing, delivering);
        var (latency, lag) = (Percentiles.Of(delivered), Percentiles.Of(times.Lag.Total()));
        var cpu = Math.Min(1, PerSecond(outcome.Processor.TotalSeconds / Environment.ProcessorCount, seconds));
        var bottleneck = Verdict.Bottleneck(cpu, lag, latency ?? Percentiles.Of(acknowledged));
        var unsent = outcome.Interrupted ? 0 : run.Plan.EventCount - outcome.Attempted ?? 0;
        var report = new Report(
            outcome.Interrupted,
            Math.Round(seconds, 4),
            new(
                (int)connected.TotalCount,
                Math.Round(outcome.Connecting / 1e6, 4),
                subscribers.Sum(subscriber => (long)subscriber.Cuts),
                subscribers.Sum(subscriber => (long)subscriber.Drops),
                Percentiles.Of(connected),
                Percentiles.Of(times.Resume.Total())
            ),
            new(
                acknowledged.TotalCount,
                publishers.Sum(publisher => publisher.Failed),
                unsent,
                outcome.Queued,
                PerSecond(acknowledged.TotalCount, publishing),
                Percentiles.Of(acknowledged)
            ),
            new(delivered.TotalCount, PerSecond(delivered.TotalCount, delivering), latency),
            new(
                Sum(got => got.Lost),
                Sum(got => got.LostInGaps),
                Sum(got => got.Gaps),
                Sum(got => got.Repeated),
                Sum(got => got.OutOfOrder),
                Receipts.CountDissenters(subscribers.Select(subscriber => subscriber.Receipts)),
                Sum(got => got.Damaged)
            ),
            new(cpu, Environment.ProcessorCount, lag, bottleneck is not null)
        );
        return report with
        {
            Failures = Verdict.Failures(
                report,
                publishers.Select(publisher => publisher.Fault).FirstOrDefault(fault => fault is not null)
            ),
            Warnings = Verdict.Warnings(report, bottleneck),
        };
    }

    public string ToJson() => JsonSerializer.Serialize(this, Format);
}
