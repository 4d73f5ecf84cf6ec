using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Silo.Redis;

/// <summary>How heads, events, key records and runs are written in Redis. Numbers are big-endian.</summary>
internal static class RedisValues
{
    /// <summary>The format of a store that version 0.1 can use too.</summary>
    public const int FirstFormat = 1;

    /// <summary>The format of a store that has several shards, or has had a journal.</summary>
    public const int Format = 2;

    private const int VersionDigits = 16;

    // Both an event's meta field and a key record begin with a position and one more number.
    private const int StampOffset = 8;
    private const int ExtraOffset = 16;
    private const int HeaderBytes = 24;
    private const int NameOffset = HeaderBytes + sizeof(int);
    private const int NoRetry = -1;

    public static string Version(TopicHead head) =>
        head.Exists ? head.Version.ToString("x16", CultureInfo.InvariantCulture) : "";

    /// <summary>The version and the JSON, but not its closing brace. commit.lua adds fields, and then that.</summary>
    public static byte[] EncodeUnclosed(TopicHead head) =>
        head.Exists ? [.. Encoding.ASCII.GetBytes(Version(head)), .. head.ToJson().AsSpan(..^1)] : [];

    public static TopicHead DecodeHead(byte[]? stored) =>
        stored is null ? TopicHead.Absent : TopicHead.FromJson(stored.AsSpan(VersionDigits));

    /// <summary>The id of a stream's entry: the event's time and its sequence number.</summary>
    public static string EntryId(Position position) =>
        string.Create(CultureInfo.InvariantCulture, $"{position.Time}-{position.Sequence}");

    /// <summary>Sequence, stamp and previous stamp in 8 bytes each, the retry in 4, and then the name.</summary>
    public static byte[] Meta(TopicEvent item)
    {
        var name = item.Name ?? "";
        var meta = new byte[NameOffset + Encoding.UTF8.GetByteCount(name)];
        WriteHeader(meta, item.Position, item.PreviousStamp);
        BinaryPrimitives.WriteInt32BigEndian(meta.AsSpan(HeaderBytes), item.Retry ?? NoRetry);
        Encoding.UTF8.GetBytes(name, meta.AsSpan(NameOffset));
        return meta;
    }

    public static TopicEvent DecodeEvent(byte[] meta, byte[] data, long serial)
    {
        var name = meta.Length > NameOffset ? Encoding.UTF8.GetString(meta.AsSpan(NameOffset)) : null;
        var retry = BinaryPrimitives.ReadInt32BigEndian(meta.AsSpan(HeaderBytes));
        return new TopicEvent(ReadPosition(meta), ReadExtra(meta), data, name, retry == NoRetry ? null : retry)
        {
            Serial = serial,
        };
    }

    public static EventSize DecodeSize(byte[] meta, int bytes) => new(ReadPosition(meta), ReadExtra(meta), bytes);

    /// <summary>Sequence, stamp and fingerprint, in 8 bytes each.</summary>
    public static byte[] Encode(KeyRecord record)
    {
        var value = new byte[HeaderBytes];
        WriteHeader(value, record.Position, record.Fingerprint);
        return value;
    }

    public static KeyRecord DecodeKey(string key, byte[] value) => new(key, ReadPosition(value), ReadExtra(value));

    /// <summary>Its count, sequence, stamp, bytes and ending. commit.lua adds the topic.</summary>
    public static string Encode(Publication publication)
    {
        var (_, first, count, bytes, ending) = publication;
        return string.Create(
            CultureInfo.InvariantCulture,
            $"{count} {first.Sequence} {first.Stamp} {bytes} {(int)ending}"
        );
    }

    public static Run DecodeRun(string pattern, string member)
    {
        var words = member[pattern.Length..].Split(' ');
        var numbers = new Queue<long>(words[..^1].Select(word => long.Parse(word, CultureInfo.InvariantCulture)));
        var lastSequence = numbers.Dequeue();
        var previousStamp = numbers.Dequeue();
        var firstSerial = numbers.Dequeue();
        var count = (int)numbers.Dequeue();
        var first = new Position(Sequence: numbers.Dequeue(), Stamp: numbers.Dequeue());
        var publication = new Publication(words[^1], first, count, Bytes: numbers.Dequeue(), (Ending)numbers.Dequeue());
        var place = new JournalPlace(pattern, new Position(lastSequence - count, previousStamp), firstSerial);
        return new Run(place, publication);
    }

    private static void WriteHeader(Span<byte> bytes, Position position, long extra)
    {
        BinaryPrimitives.WriteInt64BigEndian(bytes, position.Sequence);
        BinaryPrimitives.WriteInt64BigEndian(bytes[StampOffset..], position.Stamp);
        BinaryPrimitives.WriteInt64BigEndian(bytes[ExtraOffset..], extra);
    }

    private static Position ReadPosition(ReadOnlySpan<byte> bytes) =>
        new(BinaryPrimitives.ReadInt64BigEndian(bytes), BinaryPrimitives.ReadInt64BigEndian(bytes[StampOffset..]));

    private static long ReadExtra(ReadOnlySpan<byte> bytes) =>
        BinaryPrimitives.ReadInt64BigEndian(bytes[ExtraOffset..]);
}
