using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Contracts;

/// <summary>
/// A topic's present state. <c>Subscribers</c> counts the streams on all gateways. <c>Last</c> is the position of the
/// newest event, or null if none is kept.
/// </summary>
[GenerateSerializer, Immutable, Alias("topic-info")]
internal sealed record TopicInfo(
    [property: Id(0)] int Subscribers,
    [property: Id(1)] long Events,
    [property: Id(2)] long Bytes,
    [property: Id(3)] Position? Last,
    [property: Id(4)] bool Closed,
    [property: Id(5)] Retention Retention
);
