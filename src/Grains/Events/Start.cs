namespace Topics.Grains.Events;

[GenerateSerializer, Alias("start-kind")]
internal enum StartKind
{
    /// <summary>With the next event that is published.</summary>
    Now,

    /// <summary>With the oldest event that is kept.</summary>
    All,

    /// <summary>With the newest event that is kept.</summary>
    Latest,

    /// <summary>With the oldest event that is no older than <see cref="Start.Age"/>.</summary>
    Age,

    /// <summary>With the event that follows <see cref="Start.After"/>.</summary>
    Resume,
}

/// <summary>
/// Where a reader asks to begin. <c>Newest</c> and <c>Time</c> only refine a kind, so that a silo of version 0.1, which
/// ignores them, still gives the events that were asked for.
/// </summary>
[GenerateSerializer, Immutable, Alias("start")]
internal readonly record struct Start(
    [property: Id(0)] StartKind Kind,
    [property: Id(1)] TimeSpan Age = default,
    [property: Id(2)] Position After = default
)
{
    /// <summary>With <see cref="StartKind.All"/>: at most this many of the newest events.</summary>
    [Id(3)]
    public int? Newest { get; init; }

    /// <summary>With <see cref="StartKind.Age"/>: the exact time that is meant, in Unix milliseconds.</summary>
    [Id(4)]
    public long? Time { get; init; }

    public static Start Resume(Position after) => new(StartKind.Resume, After: after);

    /// <summary>True if it is sure to mean the tip of an open topic, whatever events that topic keeps.</summary>
    public bool IsAt(Position tip)
    {
        if (Kind == StartKind.Resume)
        {
            return After == tip;
        }

        var hasNeverHadEvents = tip.Sequence == 0;
        return Kind == StartKind.Now || hasNeverHadEvents;
    }
}
