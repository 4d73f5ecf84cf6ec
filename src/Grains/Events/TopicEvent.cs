namespace Topics.Grains.Events;

[GenerateSerializer, Alias("ending")]
internal enum Ending
{
    None,
    Complete,
    CutOff,
}

/// <summary>
/// A stored event, or the mark that closes a topic. Each names the position before it, so any reader can tell that
/// nothing lies between the two. <c>Data</c> is UTF-8 without carriage returns.
/// </summary>
[GenerateSerializer, Immutable, Alias("event")]
internal sealed record TopicEvent(
    [property: Id(0)] Position Position,
    [property: Id(1)] long PreviousStamp,
    [property: Id(2)] byte[] Data,
    [property: Id(3)] string? Name = null,
    [property: Id(4)] int? Retry = null,
    [property: Id(5)] Ending Ending = Ending.None
)
{
    /// <summary>What an event counts for in a memory bound on top of its data, so that empty ones count too.</summary>
    public const int Overhead = 128;

    public Position Previous => new(Position.Sequence - 1, PreviousStamp);

    public int Weight => Data.Length + Overhead;
}
