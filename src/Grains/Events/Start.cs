namespace Topics.Grains.Events;

[GenerateSerializer, Alias("start-kind")]
internal enum StartKind
{
    Now,
    All,
    Latest,
    Age,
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
