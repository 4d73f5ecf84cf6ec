using System.Runtime.InteropServices;
using Topics.Gateway.Framing;

namespace Topics.Gateway.Feeds;

/// <summary>
/// One reader's place in a topic or a pattern. Streams and polls read through it alike: they pass the gap if there is
/// one, take frames until there are none, and fetch more if it is behind. Only its reader calls it, one thread at a
/// time.
/// </summary>
internal interface ICursor
{
    /// <summary>The topic or the pattern.</summary>
    string Name { get; }

    /// <summary>Nothing can follow: it stands on the closing mark of its one topic.</summary>
    bool Finished { get; }

    /// <summary>The first of the events that its reader asked for had expired by then.</summary>
    bool LacksStart { get; }

    /// <summary>After <see cref="Peek"/> gave nothing: whether a grain has to be asked.</summary>
    bool IsBehind { get; }

    /// <summary>
    /// How many more events were stored when the reader last asked the store. A shared feed may be a moment behind, so
    /// only this can say that an acknowledged event is missing. Null if a silo of version 0.1 did not tell.
    /// </summary>
    long? Owed { get; }

    /// <summary>Whether <see cref="PassGap"/> has something to deal with before the next frame.</summary>
    bool MayHaveGap { get; }

    /// <summary>If so, it has no gap and no frame and is not behind, so its reader need not look.</summary>
    bool IsSettled { get; }

    /// <summary>The id in the frame that was passed last does not say all about where the cursor stands.</summary>
    bool NeedsOwnId { get; }

    /// <summary>The frame that follows, if it is at hand and no gap comes first.</summary>
    Frame? Peek();

    /// <summary>Moves past the frame that <see cref="Peek"/> gave.</summary>
    void Pass(Frame frame);

    /// <summary>Moves past the gap that follows, if there is one. The reader must then be told.</summary>
    GapReason? PassGap();

    void AddBookmarks(List<Bookmark> bookmarks);

    /// <summary>Afterwards the reader should peek again, and may find that it has waited for another's page.</summary>
    /// <param name="catchUp">Does the reading.</param>
    /// <param name="wanted">How many events a poll needs. A stream takes as many as it is given.</param>
    /// <param name="cancellation">Ends the wait, but not the read.</param>
    Task FetchAsync(CatchUp catchUp, int? wanted, CancellationToken cancellation);

    /// <summary>Once the task completes, all that is published will wake the reader.</summary>
    Task SubscribeAsync(FeedRegistry feeds);

    /// <summary>A reader calls this before it waits. See <see cref="Feed.DropFramesIfShort"/>.</summary>
    void DropFramesIfShort();

    /// <summary>Must be called in the end.</summary>
    void Leave();
}

internal static class Cursors
{
    [ThreadStatic]
    private static List<Bookmark>? _bookmarks;

    /// <summary>The id that resumes where all the cursors stand.</summary>
    public static string IdOf(params ReadOnlySpan<ICursor> cursors)
    {
        var bookmarks = _bookmarks ??= [];
        bookmarks.Clear();
        foreach (var cursor in cursors)
        {
            cursor.AddBookmarks(bookmarks);
        }

        return EventIds.Encode(CollectionsMarshal.AsSpan(bookmarks));
    }
}
