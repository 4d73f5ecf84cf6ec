using Microsoft.Extensions.Logging;
using Topics.Grains.Cluster;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Telemetry;
using Topics.Grains.TotalSize;

namespace Topics.Grains.Topic;

/// <summary>What all topics of a silo share. Each part is thread-safe.</summary>
internal sealed class TopicServices(
    EventStore store,
    RetentionPolicy retention,
    TotalSizeGuard totalSize,
    LocalGateway localGateway,
    LocalTopics localTopics,
    IGrainFactory grains,
    SiloChanges silos,
    TimeProvider time,
    GrainTelemetry telemetry,
    ILogger<TopicGrain> logger
)
{
    public EventStore Store => store;

    public RetentionPolicy Retention => retention;

    public TotalSizeGuard TotalSize => totalSize;

    public SiloChanges Silos => silos;

    public LocalGateway LocalGateway => localGateway;

    public LocalTopics LocalTopics => localTopics;

    public TimeProvider Time => time;

    public GrainTelemetry Telemetry => telemetry;

    public ILogger Logger => logger;

    public MemoryBudget Budget { get; } = MemoryBudget.ForProcess();

    public JournalRelay Relay { get; } = new(store, grains, time, logger);

    /// <summary>Unix milliseconds.</summary>
    public long Now => time.GetUtcNow().ToUnixTimeMilliseconds();
}
