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

/// <summary>Where a reader asks to begin.</summary>
[GenerateSerializer, Immutable, Alias("start")]
internal readonly record struct Start(
    [property: Id(0)] StartKind Kind,
    [property: Id(1)] TimeSpan Age = default,
    [property: Id(2)] Position After = default
)
{
    public static Start Resume(Position after) => new(StartKind.Resume, After: after);
}
