using System.Threading.Channels;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;

namespace Topics.Gateway.History;

/// <summary>
/// A request for history, as its feed sees it. The request itself does the reading when it is woken, and only it may
/// call the methods that fill the reply.
/// </summary>
internal sealed class Poll(HistoryRenderer renderer, HistoryOutput output, CatchUp catchUp) : IReader
{
    // A filter that matches nothing gets an empty reply and an id to go on from, rather than a scan without end.
    private const int MostPages = 64;

    private readonly Channel<bool> _wakes = Channel.CreateBounded<bool>(
        new BoundedChannelOptions(capacity: 1) { FullMode = BoundedChannelFullMode.DropWrite }
    );

    public bool IsStream => false;

    /// <summary>Whether the reply ends before the newest event that was stored when the request came.</summary>
    public bool HasMore { get; private set; }

    public void Wake() => _wakes.Writer.TryWrite(true);

    public void End(Notice reason) => _wakes.Writer.TryComplete();

    /// <summary>
    /// Adds what follows the cursor to the reply. Returns false if it stopped scanning before the end.
    /// </summary>
    /// <param name="cursor">The poll's cursor.</param>
    /// <param name="isHeld">It reads as far as the feed goes, not only what was stored when the request came.</param>
    public async Task<bool> FillAsync(ICursor cursor, bool isHeld)
    {
        for (var pages = 0; pages <= MostPages; pages++)
        {
            var tookAll = renderer.Render(cursor);
            output.Hold(renderer.Events);
            if (!tookAll || !NeedsPage(cursor, isHeld))
            {
                HasMore = !tookAll || cursor.Owed > 0;
                return true;
            }

            cursor.DropFramesIfShort();
            await output.UnlessDroppedAsync(dropped => cursor.FetchAsync(catchUp, renderer.Wanted, dropped));
        }

        HasMore = true;
        return false;
    }

    /// <summary>Returns when the reply has something to say, or the poll has been ended.</summary>
    public async Task FillUntilNewsAsync(ICursor cursor, CancellationToken cancellation)
    {
        var isWoken = true;
        while (isWoken)
        {
            var reachedEnd = await FillAsync(cursor, isHeld: true);
            if (!reachedEnd || renderer.HasNews)
            {
                return;
            }

            await _wakes.Reader.WaitToReadAsync(cancellation);
            isWoken = _wakes.Reader.TryRead(out _);
        }
    }

    private bool NeedsPage(ICursor cursor, bool isHeld)
    {
        if (isHeld || cursor.Owed is not { } owed)
        {
            return cursor.IsBehind;
        }

        // A full reply has room only for a closing mark, which would be the last.
        return renderer.IsFull ? owed == 1 : owed > 0;
    }
}
