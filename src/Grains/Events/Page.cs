namespace Topics.Grains.Events;

/// <summary>Events may have been missed. Reading goes on after <c>Resume</c>, at the oldest event kept.</summary>
[GenerateSerializer, Immutable, Alias("gap")]
internal sealed record Gap([property: Id(0)] bool Expired, [property: Id(1)] Position Resume);

/// <summary>What directly follows the position <c>After</c>: a run of events, a gap, or nothing yet.</summary>
[GenerateSerializer, Immutable, Alias("page")]
internal sealed record Page([property: Id(0)] Position After, [property: Id(1)] TopicEvent[] Events)
{
    public const int MaxEvents = 2000;

    /// <summary>A page ends with the event that takes it past this size.</summary>
    public const int MaxBytes = 1 << 20;

    [Id(2)]
    public Gap? Gap { get; init; }

    /// <summary>The topic is closed and <see cref="After"/> is its closing mark.</summary>
    [Id(3)]
    public bool Finished { get; init; }

    public Position End => Gap?.Resume ?? (Events is [.., var last] ? last.Position : After);
}
