using Topics.Gateway.Access;
using Topics.Gateway.Cluster;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Reading;
using Topics.Gateway.Requests;
using Topics.Gateway.Telemetry;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Text;

namespace Topics.Gateway.History;

/// <summary>Reads through a cursor as a stream does, but gathers one reply where a stream would write.</summary>
internal sealed class HistoryEndpoint(
    TopicCalls calls,
    FeedRegistry feeds,
    CatchUp catchUp,
    Readers readers,
    HubSettings settings,
    Shutdown shutdown,
    GatewayTelemetry telemetry,
    TimeProvider time
)
{
    public const int DefaultLimit = 100;
    public const int LargestLimit = 1000;
    public const int LongestWaitSeconds = 60;

    // A filter that matches nothing gets an empty reply and an id to go on from, rather than a scan without end.
    private const int MostPages = 64;

    private readonly MemoryBudget _replies = MemoryBudget.ForProcess();

    public async Task ReadAsync(HttpContext context)
    {
        var topic = context.Topic();
        var query = Query.Of(context);
        var filter = EventFilter.Parse(query);
        var limit = query.Number("limit", 1, LargestLimit) ?? DefaultLimit;
        var start = StartParameters.Read(context, [topic], StartKind.All)[0];
        var wait = ReadWait(query, context.Caller().Expires);

        using var renderer = new HistoryRenderer(filter, limit, _replies);
        var reachedEnd = await ReadStoredAsync(topic, start, renderer);
        if (reachedEnd && !renderer.HasNews && wait > TimeSpan.Zero)
        {
            await HoldAsync(topic, renderer, wait, context.RequestAborted);
        }

        if (renderer.HasGap)
        {
            telemetry.Gaps.Add(1);
        }

        await context.Response.ReplySlowlyAsync(renderer.ToReply(), settings.Stream.WriteTimeout, time);
    }

    private TimeSpan ReadWait(Query query, DateTimeOffset? tokenExpires)
    {
        var text = query.One("wait");
        if (text is null)
        {
            return TimeSpan.Zero;
        }

        if (Units.ParseDuration(text) is not { } wait || wait.TotalSeconds > LongestWaitSeconds)
        {
            throw Query.Bad("wait", text, $"a duration with its unit, up to {LongestWaitSeconds}s");
        }

        var tokenLife = tokenExpires - time.GetUtcNow();
        return tokenLife < wait ? tokenLife.Value : wait;
    }

    // Through a feed of its own, because most requests do not wait and so need no subscription.
    private async Task<bool> ReadStoredAsync(TopicName topic, ReaderStart start, HistoryRenderer renderer)
    {
        // The first read checks a position that is resumed from, so that needs no call of its own.
        var located = start.Held is { } held
            ? new Page(held.Position, [])
            : await calls.ReadAsync(topic, grain => grain.LocateAsync(start.Start));

        // With a budget of nothing, it holds one page at a time and takes no memory from streams.
        var feed = new Feed(topic, new MemoryBudget(limit: 0), time);
        try
        {
            var cursor = feed.Add(new Poll());
            cursor.Start(located, start.Held);
            return await FillAsync(cursor, renderer);
        }
        finally
        {
            feed.Close();
        }
    }

    // Returns false if it stopped scanning before the end.
    private async Task<bool> FillAsync(Cursor cursor, HistoryRenderer renderer)
    {
        var wantsMore = renderer.Render(cursor);
        for (var pages = 0; wantsMore && pages < MostPages; pages++)
        {
            await catchUp.FetchAsync(cursor, renderer.Wanted);
            wantsMore = renderer.Render(cursor);
        }

        return !wantsMore;
    }

    private async Task HoldAsync(TopicName topic, HistoryRenderer renderer, TimeSpan wait, CancellationToken aborted)
    {
        var poll = new Poll();
        using var timeout = time.CreateTimer(_ => poll.End(Notice.Lifetime), null, wait, Timeout.InfiniteTimeSpan);
        Cursor? cursor = null;
        try
        {
            readers.Add(poll);
            (cursor, var subscribed) = feeds.Join(topic, poll);
            await subscribed;
            cursor.Start(new Page(renderer.Next.Position, []), renderer.Next);
            await FillUntilNewsAsync(cursor, renderer, poll, aborted);
        }
        catch (Refusal) when (shutdown.Draining.IsCancellationRequested)
        {
            // At shutdown a poll returns what it has, even one that was only about to be held.
        }
        finally
        {
            readers.Remove(poll);
            cursor?.Feed.Remove(cursor);
        }
    }

    private async Task FillUntilNewsAsync(Cursor cursor, HistoryRenderer renderer, Poll poll, CancellationToken aborted)
    {
        var isWoken = true;
        while (isWoken)
        {
            var reachedEnd = await FillAsync(cursor, renderer);
            if (!reachedEnd || renderer.HasNews)
            {
                return;
            }

            isWoken = await poll.WaitAsync(aborted);
        }
    }
}
