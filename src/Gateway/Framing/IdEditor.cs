using System.Buffers.Text;
using System.Runtime.InteropServices;
using System.Text;

namespace Topics.Gateway.Framing;

/// <summary>
/// Spells the ids of <see cref="EventIds.Encode(ReadOnlySpan{Bookmark})"/> for bookmarks that move one at a time. It
/// keeps the bytes of the last id, and rewrites only the entry that has moved. Not thread-safe.
/// </summary>
internal sealed class IdEditor
{
    private readonly List<Bookmark> _bookmarks = [];
    private byte[] _bytes = [];
    private byte[] _text = [];

    // Where each bookmark's entry stands in the bytes.
    private Range[] _places = [];

    // How many of the bytes are written. Null if they must be written anew.
    private int? _length;

    // The checksum of the bytes before the entry that moved last. Entries mostly move from the first to the last, so
    // this halves the bytes to be summed.
    private int _prefixLength;
    private uint _prefixChecksum;

    public void Reset(ReadOnlySpan<Bookmark> bookmarks)
    {
        _bookmarks.Clear();
        _bookmarks.AddRange(bookmarks);
        _length = null;
    }

    public void Move(int index, Bookmark bookmark)
    {
        if (bookmark == _bookmarks[index])
        {
            return;
        }

        // The told epochs decide the order of the entries, and a walk decides the format.
        var keepsLayout = bookmark.ToldEpoch == _bookmarks[index].ToldEpoch && bookmark.Walk is null;
        _bookmarks[index] = bookmark;
        if (_length is not null && keepsLayout && EventIds.TryRewrite(_bytes.AsSpan(_places[index]), bookmark))
        {
            EndPrefixAt(_places[index].Start.Value);
        }
        else
        {
            _length = null;
        }
    }

    /// <summary>The id in ASCII. The next call writes over it.</summary>
    public ReadOnlySpan<byte> Spell()
    {
        var bookmarks = CollectionsMarshal.AsSpan(_bookmarks);
        if (_length is null && EventIds.HasWalk(bookmarks))
        {
            return Encoding.ASCII.GetBytes(WalkIds.Encode(bookmarks));
        }

        var length = _length ??= WriteAnew(bookmarks);
        var checksum = EventIds.Checksum(_bytes.AsSpan(_prefixLength..length), _prefixChecksum);
        var textLength = Base64Url.EncodeToUtf8(EventIds.Seal(_bytes, length, checksum), _text);
        return _text.AsSpan(0, textLength);
    }

    private int WriteAnew(ReadOnlySpan<Bookmark> bookmarks)
    {
        var mostBytes = EventIds.MostBytes(bookmarks.Length);
        if (_bytes.Length < mostBytes)
        {
            _bytes = new byte[mostBytes];
            _text = new byte[Base64Url.GetEncodedLength(mostBytes)];
            _places = new Range[bookmarks.Length];
        }

        ForgetPrefix();
        return EventIds.Write(_bytes, bookmarks, _places);
    }

    private void EndPrefixAt(int end)
    {
        if (end < _prefixLength)
        {
            ForgetPrefix();
        }

        _prefixChecksum = EventIds.Checksum(_bytes.AsSpan(_prefixLength..end), _prefixChecksum);
        _prefixLength = end;
    }

    private void ForgetPrefix()
    {
        _prefixLength = 0;
        _prefixChecksum = 0;
    }
}
