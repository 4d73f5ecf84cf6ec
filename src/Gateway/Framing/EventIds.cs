using System.Buffers.Binary;
using System.Buffers.Text;
using System.Numerics;
using System.Security.Cryptography;
using System.Text;
using Topics.Grains.Events;
using Topics.Grains.Names;

namespace Topics.Gateway.Framing;

/// <summary>A reader's place in one topic or journal.</summary>
/// <param name="Topic">The digest of its name.</param>
/// <param name="Position">The position.</param>
/// <param name="ToldEpoch">
/// Names the loss that follows the position, if the reader needs no notice of it. Else 0.
/// </param>
/// <param name="Walk">Set while the reader is still going through the topics of this journal's shard.</param>
internal readonly record struct Bookmark(long Topic, Position Position, long ToldEpoch = 0, Walk? Walk = null);

/// <summary>
/// Ids, which clients hold across upgrades. An id is the base64url of a format byte, some entries and 3 bytes of
/// CRC-32C. Without the checksum a damaged id could pass for one with fewer topics, and skip events unannounced.
/// </summary>
/// <remarks>
/// An entry is 6 bytes of the SHA-256 of a topic's name, the stamp in 8 bytes, and the sequence number as a varint. An
/// entry with the digest <see cref="ToldMark"/> is no topic: its stamp is the told epoch of the entries after it.
/// Version 0.1 takes it for a topic that the stream does not have, and ignores it. An id with a walk has a format of
/// its own, which <see cref="WalkIds"/> gives.
/// </remarks>
internal static class EventIds
{
    public const int LongestId = 4096;
    public const long ToldMark = (1L << (8 * DigestBytes)) - 1;
    public const int DigestBytes = 6;
    public const int ChecksumBytes = 3;

    private const byte Format = 1;
    private const int BitsAfterDigest = 8 * (sizeof(long) - DigestBytes);
    private const int FixedBytes = DigestBytes + sizeof(long);

    // A varint has seven bits of the number in each byte, lowest first. The eighth says that another byte follows.
    private const int VarintBits = 7;
    private const int VarintContinues = 1 << VarintBits;
    private const int LongestVarint = 10;
    private const int LongestVarintRead = 8;
    private const int LongestEntry = FixedBytes + LongestVarint;

    public static long Digest(string name)
    {
        Span<byte> hash = stackalloc byte[SHA256.HashSizeInBytes];
        SHA256.HashData(Encoding.UTF8.GetBytes(name), hash);
        return ReadDigest(hash);
    }

    public static string Encode(TopicName topic, Position position) =>
        Encode([new Bookmark(Digest(topic.Value), position)]);

    public static string Encode(ReadOnlySpan<Bookmark> bookmarks)
    {
        if (HasWalk(bookmarks))
        {
            return WalkIds.Encode(bookmarks);
        }

        Span<byte> bytes = stackalloc byte[MostBytes(bookmarks.Length)];
        var length = Write(bytes, bookmarks, places: stackalloc Range[bookmarks.Length]);
        return Base64Url.EncodeToString(Seal(bytes, length, Checksum(bytes[..length])));
    }

    public static bool HasWalk(ReadOnlySpan<Bookmark> bookmarks)
    {
        foreach (var bookmark in bookmarks)
        {
            if (bookmark.Walk is not null)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The room that <see cref="Write"/> and <see cref="Seal"/> need for so many bookmarks.</summary>
    public static int MostBytes(int bookmarks) => 1 + (bookmarks * 2 * LongestEntry) + sizeof(uint);

    /// <summary>Writes an id up to its checksum, and returns the length written.</summary>
    /// <param name="bytes">Where to write.</param>
    /// <param name="bookmarks">None may have a walk.</param>
    /// <param name="places">Is given the place of each bookmark's entry.</param>
    public static int Write(Span<byte> bytes, ReadOnlySpan<Bookmark> bookmarks, Span<Range> places)
    {
        bytes[0] = Format;

        // In rising order of their told epochs, so that each epoch is written once.
        var length = WriteEntries(bytes, start: 1, bookmarks, toldEpoch: 0, places);
        var next = NextEpoch(bookmarks, above: 0);
        while (next is { } epoch)
        {
            length += WriteEntry(bytes[length..], ToldMark, new Position(0, epoch));
            length = WriteEntries(bytes, length, bookmarks, epoch, places);
            next = NextEpoch(bookmarks, above: epoch);
        }

        return length;
    }

    /// <summary>Writes over an entry, unless the new one has another length.</summary>
    public static bool TryRewrite(Span<byte> entry, Bookmark bookmark)
    {
        var highestBit = BitOperations.Log2((ulong)bookmark.Position.Sequence);
        var varintLength = (highestBit / VarintBits) + 1;
        if (entry.Length != FixedBytes + varintLength)
        {
            return false;
        }

        WriteEntry(entry, bookmark.Topic, bookmark.Position);
        return true;
    }

    /// <summary>Puts the checksum after what has been written, and returns all bytes of the id.</summary>
    public static Span<byte> Seal(Span<byte> bytes, int length, uint checksum)
    {
        BinaryPrimitives.WriteUInt32LittleEndian(bytes[length..], checksum);
        return bytes[..(length + ChecksumBytes)];
    }

    /// <summary>Empty if the text is not an id that a hub issued.</summary>
    public static List<Bookmark> Decode(string id)
    {
        if (id.Length > LongestId || !Base64Url.IsValid(id))
        {
            return [];
        }

        var bytes = Base64Url.DecodeFromChars(id);
        if (bytes.Length < 1 + ChecksumBytes)
        {
            return [];
        }

        var entries = bytes[1..^ChecksumBytes];
        var bookmarks = bytes[0] == WalkIds.Format ? WalkIds.ReadEntries(entries) : ReadEntries(entries);

        // Encoding again checks the format, the checksum, the lengths and the spelling at once.
        return Encode([.. bookmarks]) == id ? bookmarks : [];
    }

    /// <summary>The CRC-32C of the bytes, or of all so far if it is given that of the bytes before them.</summary>
    public static uint Checksum(ReadOnlySpan<byte> bytes, uint before = 0)
    {
        var sum = ~before;
        while (bytes.Length >= sizeof(ulong))
        {
            sum = BitOperations.Crc32C(sum, BinaryPrimitives.ReadUInt64LittleEndian(bytes));
            bytes = bytes[sizeof(ulong)..];
        }

        foreach (var next in bytes)
        {
            sum = BitOperations.Crc32C(sum, next);
        }

        return ~sum;
    }

    private static List<Bookmark> ReadEntries(ReadOnlySpan<byte> entries)
    {
        List<Bookmark> bookmarks = [];
        long toldEpoch = 0;
        while (entries.Length > FixedBytes)
        {
            var topic = ReadDigest(entries);
            var stamp = BinaryPrimitives.ReadInt64BigEndian(entries[DigestBytes..]) & long.MaxValue;
            var sequence = ReadVarint(entries[FixedBytes..], out var varintLength);
            entries = entries[(FixedBytes + varintLength)..];
            if (topic == ToldMark)
            {
                toldEpoch = stamp;
            }
            else
            {
                bookmarks.Add(new Bookmark(topic, new Position(sequence, stamp), toldEpoch));
            }
        }

        return bookmarks;
    }

    private static long? NextEpoch(ReadOnlySpan<Bookmark> bookmarks, long above)
    {
        long? next = null;
        foreach (var bookmark in bookmarks)
        {
            if (bookmark.ToldEpoch > above && (next is null || bookmark.ToldEpoch < next))
            {
                next = bookmark.ToldEpoch;
            }
        }

        return next;
    }

    // Writes the bookmarks that have this told epoch, and returns where the last one ends.
    private static int WriteEntries(
        Span<byte> bytes,
        int start,
        ReadOnlySpan<Bookmark> bookmarks,
        long toldEpoch,
        Span<Range> places
    )
    {
        for (var index = 0; index < bookmarks.Length; index++)
        {
            var bookmark = bookmarks[index];
            if (bookmark.ToldEpoch == toldEpoch)
            {
                var end = start + WriteEntry(bytes[start..], bookmark.Topic, bookmark.Position);
                places[index] = start..end;
                start = end;
            }
        }

        return start;
    }

    // Returns the length written.
    private static int WriteEntry(Span<byte> bytes, long digest, Position position)
    {
        BinaryPrimitives.WriteInt64BigEndian(bytes, digest << BitsAfterDigest);
        BinaryPrimitives.WriteInt64BigEndian(bytes[DigestBytes..], position.Stamp);
        var length = FixedBytes;
        var rest = (ulong)position.Sequence;
        while (rest >= VarintContinues)
        {
            bytes[length++] = (byte)(rest | VarintContinues);
            rest >>= VarintBits;
        }

        bytes[length++] = (byte)rest;
        return length;
    }

    private static long ReadVarint(ReadOnlySpan<byte> bytes, out int length)
    {
        long number = 0;
        length = 0;
        foreach (var next in bytes[..Math.Min(bytes.Length, LongestVarintRead)])
        {
            number |= (long)(next & ~VarintContinues) << (VarintBits * length);
            length++;
            if (next < VarintContinues)
            {
                break;
            }
        }

        return number;
    }

    private static long ReadDigest(ReadOnlySpan<byte> bytes) =>
        (long)(BinaryPrimitives.ReadUInt64BigEndian(bytes) >> BitsAfterDigest);
}
