namespace Topics.Bench.Wire;

/// <summary>What a block of a stream turned out to be. A block is the lines up to an empty one, or a comment.</summary>
internal enum BlockKind
{
    /// <summary>A comment, or a notice that shows only that the stream is alive.</summary>
    Other,

    /// <summary>An event of the right size, with a label that can be read.</summary>
    Event,

    /// <summary>An event that this run cannot have sent in that form.</summary>
    Damaged,

    /// <summary>The notice <c>topics.gap</c>.</summary>
    Gap,

    /// <summary>The notice <c>topics.reconnect</c>.</summary>
    Reconnect,
}
