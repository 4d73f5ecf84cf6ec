namespace Topics.Grains.Events;

/// <summary>
/// An event to store. With an <c>Ending</c> it also closes the topic; without <c>Data</c> it only does that.
/// A <c>Chained</c> draft is refused if the one before it was.
/// </summary>
[GenerateSerializer, Immutable, Alias("draft")]
internal sealed record Draft(
    [property: Id(0)] byte[]? Data,
    [property: Id(1)] string? Name = null,
    [property: Id(2)] int? Retry = null,
    [property: Id(3)] string? Key = null,
    [property: Id(4)] Ending Ending = Ending.None,
    [property: Id(5)] bool Chained = false
)
{
    public int Weight => (Data?.Length ?? 0) + TopicEvent.Overhead;
}

/// <summary>
/// Drafts that are stored together and in order. A sender has one batch in flight for a topic and numbers its batches
/// upwards, so the topic recognises a retry from one receipt per sender.
/// </summary>
[GenerateSerializer, Immutable, Alias("batch")]
internal sealed record Batch(
    [property: Id(0)] long Sender,
    [property: Id(1)] long Number,
    [property: Id(2)] Draft[] Drafts,
    [property: Id(3)] string? TraceParent = null
);

[GenerateSerializer, Alias("verdict")]
internal enum Verdict
{
    Stored,
    Duplicate,
    KeyReused,
    Closed,

    /// <summary>A late copy of a batch whose sender has moved on. Nobody waits for this answer.</summary>
    Superseded,
}

[GenerateSerializer, Immutable, Alias("outcome")]
internal readonly record struct Outcome(
    [property: Id(0)] Verdict Verdict,
    [property: Id(1)] Position Position = default
)
{
    public bool Succeeded => Verdict is Verdict.Stored or Verdict.Duplicate;
}
