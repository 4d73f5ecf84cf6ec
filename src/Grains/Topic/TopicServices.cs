using Microsoft.Extensions.Logging;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Telemetry;

namespace Topics.Grains.Topic;

/// <summary>What all topics of a silo share.</summary>
internal sealed class TopicServices(
    IEventLog log,
    Retention defaults,
    TimeProvider time,
    GrainTelemetry telemetry,
    ILogger<TopicGrain> logger
)
{
    public IEventLog Log => log;

    public TimeProvider Time => time;

    public GrainTelemetry Telemetry => telemetry;

    public ILogger Logger => logger;

    public MemoryBudget Budget { get; } = MemoryBudget.ForProcess();

    public long Now => time.GetUtcNow().ToUnixTimeMilliseconds();

    public Retention RetentionOf(TopicHead head) => defaults.With(head.Retention);

    public long MaxAgeOf(TopicHead head) => (long)(head.Retention?.MaxAge ?? defaults.MaxAge).TotalMilliseconds;
}
