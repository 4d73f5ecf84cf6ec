using System.Buffers.Binary;
using System.Buffers.Text;
using System.Numerics;
using System.Security.Cryptography;
using System.Text;
using Topics.Grains.Events;
using Topics.Grains.Names;

namespace Topics.Gateway.Framing;

/// <summary>A position, and the digest of the name of the topic that it is in.</summary>
internal readonly record struct Bookmark(long Topic, Position Position);

/// <summary>
/// Ids, which clients hold across upgrades. Base64url of a format byte; for each topic 6 bytes of its name's SHA-256, the
/// stamp in 8 and the sequence number as a varint; and 3 bytes of CRC-32C. Without the checksum a damaged id could
/// pass for one with fewer topics, and skip events unannounced.
/// </summary>
internal static class EventIds
{
    public const int LongestId = 4096;

    private const byte Format = 1;
    private const int DigestBytes = 6,
        FixedBytes = DigestBytes + 8,
        ChecksumBytes = 3;

    public static long Digest(TopicName topic)
    {
        Span<byte> name = stackalloc byte[TopicName.MaxBytes],
            hash = stackalloc byte[SHA256.HashSizeInBytes];
        SHA256.HashData(name[..Encoding.UTF8.GetBytes(topic.Value, name)], hash);
        return ReadDigest(hash);
    }

    public static string Encode(TopicName topic, Position position) => Encode([new(Digest(topic), position)]);

    public static string Encode(ReadOnlySpan<Bookmark> bookmarks)
    {
        Span<byte> bytes = stackalloc byte[1 + (bookmarks.Length * (FixedBytes + 10)) + sizeof(uint)];
        bytes[0] = Format;
        var length = 1;
        foreach (var (topic, position) in bookmarks)
        {
            BinaryPrimitives.WriteInt64BigEndian(bytes[length..], topic << 16);
            BinaryPrimitives.WriteInt64BigEndian(bytes[(length + DigestBytes)..], position.Stamp);
            length += FixedBytes;
            var rest = (ulong)position.Sequence;
            for (; rest >= 0x80; rest >>= 7)
            {
                bytes[length++] = (byte)(rest | 0x80);
            }

            bytes[length++] = (byte)rest;
        }

        BinaryPrimitives.WriteUInt32LittleEndian(bytes[length..], Checksum(bytes[..length]));
        return Base64Url.EncodeToString(bytes[..(length + ChecksumBytes)]);
    }

    /// <summary>Empty if the text is not an id that a hub issued.</summary>
    public static List<Bookmark> Decode(string id)
    {
        if (
            id.Length > LongestId
            || !Base64Url.IsValid(id)
            || Base64Url.DecodeFromChars(id) is not [Format, .. var entries, _, _, _]
        )
        {
            return [];
        }

        List<Bookmark> bookmarks = [];
        for (var rest = entries.AsSpan(); rest.Length > FixedBytes; )
        {
            var (topic, stamp) = (ReadDigest(rest), BinaryPrimitives.ReadInt64BigEndian(rest[DigestBytes..]));
            var (sequence, length) = (0L, FixedBytes);
            do
            {
                sequence |= (long)(rest[length] & 0x7F) << (7 * (length - FixedBytes));
            } while (rest[length++] >= 0x80 && length < Math.Min(rest.Length, FixedBytes + 8));

            bookmarks.Add(new(topic, new(sequence, stamp & long.MaxValue)));
            rest = rest[length..];
        }

        // Encoding again checks the checksum, the lengths and the spelling at once.
        return Encode([.. bookmarks]) == id ? bookmarks : [];
    }

    private static long ReadDigest(ReadOnlySpan<byte> bytes) =>
        (long)(BinaryPrimitives.ReadUInt64BigEndian(bytes) >> 16);

    private static uint Checksum(ReadOnlySpan<byte> bytes)
    {
        var sum = uint.MaxValue;
        foreach (var next in bytes)
        {
            sum = BitOperations.Crc32C(sum, next);
        }

        return ~sum;
    }
}
