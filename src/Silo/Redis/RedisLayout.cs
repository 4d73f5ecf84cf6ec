using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using StackExchange.Redis;
using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Silo.Redis;

/// <summary>The store format on Redis. All keys share a hash tag, so one script can commit for many topics.</summary>
internal sealed class RedisLayout(string clusterId)
{
    public const int Format = 1;

    private const int VersionDigits = 16,
        MetaHeader = 28;

    private readonly string _prefix = $"{{{clusterId}}}:";

    public RedisKey FormatKey => _prefix + "format";

    /// <summary>A random number that a silo replaces after each reconnection.</summary>
    public RedisKey Generation => _prefix + "generation";

    /// <summary>A hash from topic to its version in hex followed by its head as JSON.</summary>
    public RedisKey Heads { get; } = $"{{{clusterId}}}:heads";

    /// <summary>A sorted set of the listed topics, all with score 0.</summary>
    public RedisKey Names { get; } = $"{{{clusterId}}}:names";

    /// <summary>A sorted set of topics, scored by when to sweep them.</summary>
    public RedisKey Due { get; } = $"{{{clusterId}}}:due";

    public static string Version(TopicHead head) =>
        head.Exists ? head.Version.ToString("x16", CultureInfo.InvariantCulture) : "";

    public static byte[] Encode(TopicHead head) =>
        head.Exists ? [.. Encoding.ASCII.GetBytes(Version(head)), .. head.ToJson()] : [];

    public static TopicHead DecodeHead(byte[]? stored) =>
        stored is null ? TopicHead.Absent : TopicHead.FromJson(stored.AsSpan(VersionDigits));

    public static string EntryId(Position position) =>
        string.Create(CultureInfo.InvariantCulture, $"{position.Time}-{position.Sequence}");

    /// <summary>An entry's <c>meta</c> field: sequence, stamp and previous stamp (8 bytes each), retry or -1 (4), then the name.</summary>
    public static byte[] Meta(TopicEvent item)
    {
        var meta = new byte[MetaHeader + Encoding.UTF8.GetByteCount(item.Name ?? "")];
        Write(meta, item.Position, item.PreviousStamp);
        BinaryPrimitives.WriteInt32BigEndian(meta.AsSpan(24), item.Retry ?? -1);
        Encoding.UTF8.GetBytes(item.Name ?? "", meta.AsSpan(MetaHeader));
        return meta;
    }

    public static TopicEvent DecodeEvent(byte[] meta, byte[] data)
    {
        var (position, previous) = Read(meta);
        var retry = BinaryPrimitives.ReadInt32BigEndian(meta.AsSpan(24));
        return new(
            position,
            previous,
            data,
            meta.Length > MetaHeader ? Encoding.UTF8.GetString(meta.AsSpan(MetaHeader)) : null,
            retry < 0 ? null : retry
        );
    }

    /// <summary>Sequence, stamp and fingerprint, 8 bytes each.</summary>
    public static byte[] Encode(KeyRecord record)
    {
        var value = new byte[24];
        Write(value, record.Position, record.Fingerprint);
        return value;
    }

    public static KeyRecord DecodeKey(string key, byte[] value)
    {
        var (position, fingerprint) = Read(value);
        return new(key, position, fingerprint);
    }

    /// <summary>A stream with the fields <c>meta</c> and <c>data</c>, whose entry ids are time and sequence number.</summary>
    public RedisKey Events(string topic) => string.Concat(_prefix, "events:", topic);

    /// <summary>A string that expires. The space cannot be part of a topic name, so no two pairs give the same key.</summary>
    public RedisKey Key(string topic, string key) => $"{_prefix}key:{topic} {key}";

    private static void Write(Span<byte> bytes, Position position, long extra)
    {
        BinaryPrimitives.WriteInt64BigEndian(bytes, position.Sequence);
        BinaryPrimitives.WriteInt64BigEndian(bytes[8..], position.Stamp);
        BinaryPrimitives.WriteInt64BigEndian(bytes[16..], extra);
    }

    private static (Position Position, long Extra) Read(ReadOnlySpan<byte> bytes) =>
        (
            new(BinaryPrimitives.ReadInt64BigEndian(bytes), BinaryPrimitives.ReadInt64BigEndian(bytes[8..])),
            BinaryPrimitives.ReadInt64BigEndian(bytes[16..])
        );
}
