using System.Text.Encodings.Web;
using System.Text.Json;

namespace Topics.Bench.Reporting;

/// <summary>
/// The result of a run. The records in this file are the shape of its JSON, so scripts depend on their members' names.
/// The checks and the count of failed publishes include the warm-up.
/// </summary>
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

    public string[] Failures { get; init; } = [];

    public string[] Warnings { get; init; } = [];

    public string ToJson() => JsonSerializer.Serialize(this, Format);
}

/// <summary>A stream is cut by the run on purpose, or dropped by the hub or the network.</summary>
internal sealed record ConnectionFigures(
    int Opened,
    double Seconds,
    long Cut,
    long Dropped,
    Percentiles? ConnectMs,
    Percentiles? ResumeMs
);

/// <summary>An event is queued if it had to wait for a free publisher, and unsent if the run gave up on it.</summary>
internal sealed record PublishFigures(
    long Acknowledged,
    long Failed,
    long Unsent,
    long Queued,
    double PerSecond,
    Percentiles? LatencyMs
);

internal sealed record DeliveryFigures(long Received, double PerSecond, Percentiles? LatencyMs);

/// <summary><c>Gaps</c> counts notices, <c>OrderDisagreements</c> subscribers, and the others deliveries.</summary>
internal sealed record Checks(
    long Lost,
    long LostInGaps,
    long Gaps,
    long Repeated,
    long OutOfOrder,
    long OrderDisagreements,
    long Damaged
);

/// <summary>The generator is this process. <c>Cpu</c> is the share that it used of the cores it may run on.</summary>
internal sealed record GeneratorFigures(double Cpu, int Cores, Percentiles? LagMs, bool Bottleneck);
