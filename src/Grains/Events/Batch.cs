namespace Topics.Grains.Events;

/// <summary>
/// Drafts that are stored together and in order. A sender has one batch in flight for a topic and numbers its batches
/// upwards, so the topic needs only one receipt for each sender to recognise a retry.
/// </summary>
[GenerateSerializer, Immutable, Alias("batch")]
internal sealed record Batch(
    [property: Id(0)] long Sender,
    [property: Id(1)] long Number,
    [property: Id(2)] Draft[] Drafts,
    [property: Id(3)] string? TraceParent = null
);
