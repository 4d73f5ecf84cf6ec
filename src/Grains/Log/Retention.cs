namespace Topics.Grains.Log;

/// <summary>How much of a topic is kept for replay. Bytes are those of event data.</summary>
[GenerateSerializer, Immutable, Alias("retention")]
internal sealed record Retention(
    [property: Id(0)] long MaxEvents,
    [property: Id(1)] long MaxBytes,
    [property: Id(2)] TimeSpan MaxAge
)
{
    public long MaxAgeMilliseconds => (long)MaxAge.TotalMilliseconds;

    public Retention With(RetentionOverrides? overrides)
    {
        if (overrides is null)
        {
            return this;
        }

        return new Retention(
            overrides.MaxEvents ?? MaxEvents,
            overrides.MaxBytes ?? MaxBytes,
            overrides.MaxAge ?? MaxAge
        );
    }
}

/// <summary>The limits of one topic or one rule. Those left out follow the hub's settings.</summary>
[GenerateSerializer, Immutable, Alias("retention-overrides")]
internal sealed record RetentionOverrides(
    [property: Id(0)] long? MaxEvents,
    [property: Id(1)] long? MaxBytes,
    [property: Id(2)] TimeSpan? MaxAge
);
