using Topics.Gateway.Access;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Reading;
using Topics.Gateway.Requests;
using Topics.Gateway.Telemetry;
using Topics.Gateway.Users;
using Topics.Grains.Events;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Text;

namespace Topics.Gateway.History;

/// <summary>Reads through a cursor as a stream does, but gathers one reply where a stream would write.</summary>
internal sealed class HistoryEndpoint(
    CursorOpener opener,
    FeedRegistry feeds,
    CatchUp catchUp,
    Readers readers,
    Backlogs backlogs,
    RevocationList revocations,
    HubSettings settings,
    Shutdown shutdown,
    GatewayTelemetry telemetry,
    TimeProvider time
)
{
    public const int DefaultLimit = 100;
    public const int LargestLimit = 1000;
    public const int LongestWaitSeconds = 60;

    public async Task ReadAsync(HttpContext context)
    {
        var selection = context.OneSelected();
        var query = Query.Of(context);
        var filter = EventFilter.Parse(query);
        var limit = query.Number("limit", 1, LargestLimit) ?? DefaultLimit;
        var start = StartParameters.Read(context, StartKind.All, time);
        var wait = ReadWait(query, context.Caller().Expires);

        using var output = new HistoryOutput(context, backlogs, settings.Stream.WriteTimeout, time);
        var renderer = new HistoryRenderer(filter, limit, backlogs);
        var poll = new Poll(renderer, output, catchUp);
        var cursor = opener.Join(selection, start, poll)[0];
        try
        {
            await opener.StartAsync([cursor], selection, start, subscribes: false);
            var reachedEnd = await poll.FillAsync(cursor, isHeld: false);
            if (wait > TimeSpan.Zero && reachedEnd && !renderer.HasNews)
            {
                await HoldAsync(context, poll, cursor, wait);
            }
        }
        finally
        {
            cursor.Leave();
            cursor.DropFramesIfShort();
        }

        if (renderer.HasGap)
        {
            telemetry.Gaps.Add(1);
        }

        await output.SendAsync(renderer.ToReply(poll.HasMore));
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

    private async Task HoldAsync(HttpContext context, Poll poll, ICursor cursor, TimeSpan wait)
    {
        using var timeout = time.CreateTimer(_ => poll.End(Notice.Lifetime), null, wait, Timeout.InfiniteTimeSpan);
        try
        {
            readers.Add(poll, context);
            await cursor.SubscribeAsync(feeds);
            await poll.FillUntilNewsAsync(cursor, context.RequestAborted);
        }
        catch (Refusal) when (shutdown.Draining.IsCancellationRequested)
        {
            // At shutdown a poll returns what it has, even one that was only about to be held.
        }
        finally
        {
            readers.Remove(poll);
        }

        revocations.RefuseIfRevoked(context.Caller().Identity);
    }
}
