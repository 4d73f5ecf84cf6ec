using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Reading;
using Topics.Gateway.Telemetry;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Subscribing;

/// <summary>What all streams of a gateway share, so that each holds one reference for it. Thread-safe.</summary>
internal sealed partial class StreamServices(
    Readers readers,
    Handover handover,
    Backlogs backlogs,
    CatchUp catchUp,
    GatewayTelemetry telemetry,
    HubSettings settings,
    TimeProvider time,
    ILogger<OpenStream> logger
) : IDisposable
{
    private readonly SemaphoreSlim _turns = new(2 * Environment.ProcessorCount);

    public Readers Readers => readers;

    public ClockedStreams Clocked { get; } = new();

    public Backlogs Backlogs => backlogs;

    public CatchUp CatchUp => catchUp;

    public GatewayTelemetry Telemetry => telemetry;

    public TimeSpan WriteTimeout => settings.Stream.WriteTimeout;

    public TimeSpan Heartbeat => settings.Stream.Heartbeat;

    public TimeProvider Time => time;

    /// <summary>In milliseconds. It differs between streams, so that their clients do not all return at once.</summary>
    public int SpreadRetry() => (int)(settings.Stream.Retry.TotalMilliseconds * RandomBetween(0.5, 1.5));

    /// <summary>The retry that goes with a farewell, or null if the usual one holds.</summary>
    public int? RetryAfter(Notice farewell) => farewell == Notice.Shutdown ? handover.SpreadRetry() : null;

    /// <summary>It is below the setting, which is there to stay under a proxy's deadline.</summary>
    public TimeSpan? SpreadLifetime() => settings.Stream.MaxLifetime * RandomBetween(0.75, 0.95);

    /// <summary>A span in the units of the clock's timestamps.</summary>
    public long Ticks(TimeSpan span) => (long)(span.TotalSeconds * time.TimestampFrequency);

    /// <summary>
    /// Streams with a backlog queue here between writes. Thousands of them in the thread pool's own queue would hold up
    /// each step of a grain call for seconds, and a busy gateway would take itself for one that is cut off.
    /// </summary>
    public async Task NextTurnAsync()
    {
        await _turns.WaitAsync();
        await Task.Yield();
        _turns.Release();
    }

    public void Dispose() => _turns.Dispose();

    [LoggerMessage(LogLevel.Error, "A stream failed")]
    public partial void LogFailed(Exception error);

    private static double RandomBetween(double least, double most) =>
        least + ((most - least) * Random.Shared.NextDouble());
}
