using System.Text.Json.Serialization;

namespace Topics.Grains.Events;

/// <summary>
/// A place in a topic. A store that is emptied or restored hands out sequence numbers again, so the stamp tells
/// which history is meant, as the term does in Raft. It is Unix milliseconds followed by 20 random bits.
/// </summary>
[GenerateSerializer, Immutable, Alias("position")]
internal readonly record struct Position([property: Id(0)] long Sequence, [property: Id(1)] long Stamp)
{
    private const int RandomBits = 20;

    // Small beside a millisecond's worth of stamps, so that stamps keep close to the clock.
    private const int LargestStep = 1 << 16;

    /// <summary>Belongs to no history, so reading from it always reports a gap.</summary>
    public static Position Unknown => default;

    /// <summary>Unix milliseconds. Never decreases within a topic.</summary>
    [JsonIgnore]
    public long Time => Stamp >> RandomBits;

    /// <summary>The next sequence number with this stamp. It is no real position, only where a read starts.</summary>
    public Position Next() => this with { Sequence = Sequence + 1 };

    /// <summary>Sorts before every event stored at this time or later.</summary>
    public static Position At(long time) => new(0, time << RandomBits);

    /// <summary>A stamp after this one, even when the clock stands still or goes back.</summary>
    public long NextStamp(long now)
    {
        var stamp = At(now).Stamp + Random.Shared.Next(1 << RandomBits);
        return stamp > Stamp ? stamp : Stamp + 1 + Random.Shared.Next(LargestStep);
    }
}
