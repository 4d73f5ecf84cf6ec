using System.Text.Json;
using System.Text.Json.Serialization;
using Topics.Grains.Events;

namespace Topics.Grains.Log;

/// <summary>
/// Everything stored about a topic except its events and keys. Its JSON is part of the store format: names stay as
/// they are. Times are Unix milliseconds.
/// </summary>
internal sealed record TopicHead
{
    public static TopicHead Absent { get; } = new();

    /// <summary>The fence. It is random, so that a restored store cannot count up to the same value again.</summary>
    public long Version { get; init; }

    /// <summary>The position just before the oldest event kept.</summary>
    public Position Base { get; init; }

    /// <summary>The newest event, kept or not.</summary>
    public Position Last { get; init; }

    /// <summary>The stamp of the position before <see cref="Last"/>.</summary>
    public long PreviousStamp { get; init; }

    public long Bytes { get; init; }

    /// <summary>When the oldest event kept was stored.</summary>
    public long OldestTime { get; init; }

    public Ending Ending { get; init; }

    public long ClosingStamp { get; init; }

    /// <summary>Null if nothing is to close the topic, or it is closed.</summary>
    public Deadlines? Deadlines { get; init; }

    public RetentionOverrides? Retention { get; init; }

    /// <summary>The latest batch of each recent sender.</summary>
    public Receipt[]? Receipts { get; init; }

    /// <summary>Keys with a stamp up to this one were purged.</summary>
    public long PurgedStamp { get; init; }

    /// <summary>Some gateway is subscribed at the topic's grain.</summary>
    public bool Watched { get; init; }

    /// <summary>Null if there are none.</summary>
    public ParkedSubscription[]? Parked { get; init; }

    public long UsedAt { get; init; }

    /// <summary>When the sweeper should next wake the topic. Zero means never.</summary>
    public long Due { get; init; }

    /// <summary>The <see cref="IEventLog.Epoch"/> in which the head was written or loaded.</summary>
    public long Epoch { get; init; }

    /// <summary>The stamp of the tip when the topic met that epoch. Zero if the topic began in it.</summary>
    public long LostAfterStamp { get; init; }

    /// <summary>The tip's <see cref="TopicEvent.Serial"/>. The store sets it.</summary>
    public long TipSerial { get; init; }

    [JsonIgnore]
    public Loss? Loss => LostAfterStamp == 0 ? null : new Loss(Epoch, LostAfterStamp);

    [JsonIgnore]
    public bool Exists => Version != 0;

    [JsonIgnore]
    public long Count => Last.Sequence - Base.Sequence;

    [JsonIgnore]
    public bool IsClosed => Ending != Ending.None;

    /// <summary>The newest position: the closing mark if there is one.</summary>
    [JsonIgnore]
    public Position Tip => IsClosed ? new Position(Last.Sequence + 1, ClosingStamp) : Last;

    /// <summary>Retention has removed some of the events since the topic began or was last purged.</summary>
    [JsonIgnore]
    public bool LacksStart => Base.Sequence > 0 && Base.Stamp != PurgedStamp;

    [JsonIgnore]
    public bool IsListed => IsListedWithoutParked || Parked is not null;

    [JsonIgnore]
    public bool IsListedWithoutParked => Count > 0 || IsClosed || Watched || Retention is not null;

    public static long NewVersion() => Random.Shared.NextInt64(1, long.MaxValue);

    public static TopicHead FromJson(ReadOnlySpan<byte> json) =>
        JsonSerializer.Deserialize(json, HeadJson.Default.TopicHead)!;

    public byte[] ToJson() => JsonSerializer.SerializeToUtf8Bytes(this, HeadJson.Default.TopicHead);

    /// <summary>
    /// The head as it stands in the store's epoch. Recording a loss so takes no write: until the next commit saves it,
    /// every load arrives at the same record.
    /// </summary>
    public TopicHead InEpoch(long epoch) =>
        epoch == Epoch ? this : this with { Epoch = epoch, LostAfterStamp = Tip.Stamp };

    public bool IsParked(Guid subscription) => Parked?.Any(parked => parked.Id == subscription) == true;

    public TopicHead WithoutParked(Guid subscription)
    {
        var others = Array.FindAll(Parked ?? [], parked => parked.Id != subscription);
        return this with { Parked = others.Length > 0 ? others : null };
    }

    /// <summary>The head with none of its events kept.</summary>
    public TopicHead Emptied() => this with { Base = Last, Bytes = 0, OldestTime = 0 };

    /// <summary>The closing mark takes a position like an event, but lives in the head, outside retention.</summary>
    public TopicEvent ClosingMark() => new(Tip, Last.Stamp, [], Ending: Ending) { Serial = TipSerial };
}

/// <summary>Batch <c>Number</c> of a sender was stored from the position <c>First</c> on.</summary>
internal readonly record struct Receipt(long Sender, long Number, Position First)
{
    /// <summary>A minute, in milliseconds. That is well beyond the time for which a gateway retries.</summary>
    public const long Lifetime = 60 * 1000;
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingDefault
)]
[JsonSerializable(typeof(TopicHead))]
internal sealed partial class HeadJson : JsonSerializerContext;
