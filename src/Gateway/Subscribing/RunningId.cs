using System.Runtime.InteropServices;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// The id of a stream's cursors during one write, in which they take turns to move. Only the first event of the write
/// asks all of them where they stand. With 50 topics, encoding each id anew gave half as many deliveries.
/// </summary>
/// <remarks>The streams of a thread share one, so it costs a stream no memory, and it keeps no cursor alive.</remarks>
internal sealed class RunningId
{
    [ThreadStatic]
    private static RunningId? _shared;

    private readonly IdEditor _editor = new();
    private readonly List<Bookmark> _scratch = [];

    // The index of each cursor's first bookmark, since a pattern has one for each shard. Empty until an id is needed.
    private readonly List<int> _firstBookmarks = [];

    /// <summary>The result is the caller's until the thread calls this again.</summary>
    public static RunningId Begin()
    {
        var id = _shared ??= new RunningId();
        id._firstBookmarks.Clear();
        return id;
    }

    /// <summary>Call it at the end of a cursor's turn, which may have moved it past more than was delivered.</summary>
    public void Follow(List<ICursor> cursors, int turn)
    {
        if (_firstBookmarks.Count == 0)
        {
            return;
        }

        var index = _firstBookmarks[turn];
        foreach (var bookmark in BookmarksOf(cursors[turn]))
        {
            _editor.Move(index, bookmark);
            index++;
        }
    }

    /// <summary>The id in ASCII, during the turn of the cursor given. The next call writes over it.</summary>
    public ReadOnlySpan<byte> Spell(List<ICursor> cursors, int turn)
    {
        if (_firstBookmarks.Count == 0)
        {
            Gather(cursors);
        }
        else
        {
            Follow(cursors, turn);
        }

        return _editor.Spell();
    }

    private void Gather(List<ICursor> cursors)
    {
        _scratch.Clear();
        foreach (var cursor in cursors)
        {
            _firstBookmarks.Add(_scratch.Count);
            cursor.AddBookmarks(_scratch);
        }

        _editor.Reset(CollectionsMarshal.AsSpan(_scratch));
    }

    private ReadOnlySpan<Bookmark> BookmarksOf(ICursor cursor)
    {
        _scratch.Clear();
        cursor.AddBookmarks(_scratch);
        return CollectionsMarshal.AsSpan(_scratch);
    }
}
