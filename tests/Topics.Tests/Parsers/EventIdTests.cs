using System.Buffers.Text;
using System.Numerics;
using CsCheck;
using Topics.Gateway.Framing;
using Topics.Hosting.Settings;

namespace Topics.Tests.Parsers;

public sealed class EventIdTests
{
    private const string Alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

    // A trillion events on each topic.
    private static readonly Gen<Bookmark[]> Bookmarks = Gen.Select(
            Gen.Long[0, EventIds.ToldMark - 1],
            Gen.Int[0, 40],
            Gen.Long[0, long.MaxValue]
        )
        .Select(parts => new Bookmark(parts.Item1, new(parts.Item3 & ((1L << parts.Item2) - 1), parts.Item3)))
        .Array[1, LimitSettings.MostTopicsPerStream];

    [Fact]
    public void An_id_is_URL_safe_and_gives_back_its_positions()
    {
        foreach (
            var bookmarks in Bookmarks
                .Cases(500)
                .Append([
                    .. Enumerable.Repeat(
                        new Bookmark(1, new(1L << 40, long.MaxValue)),
                        LimitSettings.MostTopicsPerStream
                    ),
                ])
        )
        {
            var id = EventIds.Encode(bookmarks);
            Assert.Matches("^[A-Za-z0-9_-]{1,4096}$", id);
            Assert.Equal(bookmarks, EventIds.Decode(id));
        }
    }

    [Fact]
    public void An_id_shows_for_each_topic_which_loss_its_reader_knows_of()
    {
        long[] epochs = [0, 1_797_873_398_128, 1_797_873_399_000];
        var longest = Enumerable
            .Range(0, LimitSettings.MostTopicsPerStream)
            .Select(topic => new Bookmark(topic, new(1L << 40, long.MaxValue)));
        foreach (var plain in Bookmarks.Cases(200).Append([.. longest]))
        {
            Bookmark[] bookmarks =
            [
                .. plain.Select((bookmark, index) => bookmark with { ToldEpoch = epochs[(index + plain.Length) % 3] }),
            ];
            var id = EventIds.Encode(bookmarks);
            Assert.Matches("^[A-Za-z0-9_-]{1,4096}$", id);
            Assert.Equal(bookmarks.OrderBy(bookmark => bookmark.ToldEpoch), EventIds.Decode(id));
        }
    }

    [Fact]
    public void An_id_with_a_told_loss_keeps_its_layout() =>
        Assert.Equal(
            [new Bookmark(1, new(2, 1000)), new Bookmark(3, new(5, 4000), ToldEpoch: 1_797_873_398_128)],
            EventIds.Decode("AQAAAAAAAQAAAAAAAAPoAv_______wAAAaKZmvFwAAAAAAAAAwAAAAAAAA-gBTUOaQ")
        );

    [Fact]
    public void The_checksum_is_that_of_one_byte_at_a_time_at_any_length() =>
        Assert.All(Gen.Byte.Array[0, 100].Cases(500), bytes =>
            Assert.Equal(~bytes.Aggregate(uint.MaxValue, BitOperations.Crc32C), EventIds.Checksum(bytes))
        );

    [Fact]
    public void An_id_that_was_cut_or_changed_is_unreadable()
    {
        foreach (
            var (bookmarks, place, shift) in Gen.Select(Bookmarks, Gen.Int[0, 1 << 20], Gen.Int[1, 63]).Cases(2000)
        )
        {
            var id = EventIds.Encode(bookmarks);
            var at = place % id.Length;
            Assert.Empty(EventIds.Decode(id[..at]));
            Assert.Empty(
                EventIds.Decode(id[..at] + Alphabet[(Alphabet.IndexOf(id[at]) + shift) % 64] + id[(at + 1)..])
            );
        }
    }

    [Fact]
    public void Random_bytes_behind_the_format_byte_are_unreadable() =>
        Assert.All(Gen.Byte.Array[0, 80].Cases(5000), bytes =>
            Assert.Empty(EventIds.Decode(Base64Url.EncodeToString([1, .. bytes])))
        );
}
