using System.Threading.Channels;
using Topics.Gateway.Access;
using Topics.Gateway.Cluster;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.OpenApi;
using Topics.Gateway.Requests;
using Topics.Gateway.Subscribing;
using Topics.Gateway.Telemetry;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Access;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Text;

namespace Topics.Gateway.History;

internal static class HistorySetup
{
    public static void MapHistory(this WebApplication app) =>
        app.MapGet("/history/{**topic}", ActivatorUtilities.CreateInstance<HistoryEndpoint>(app.Services).ReadAsync)
            .Needs(Need.Subscribe)
            .DescribedBy(Section.Subscribing, HistoryOperations.Read);
}

internal sealed class HistoryEndpoint(
    TopicCalls calls,
    FeedRegistry feeds,
    OpenStreams streams,
    HubSettings settings,
    Shutdown shutdown,
    GatewayTelemetry telemetry,
    TimeProvider time
)
{
    // A filter that matches nothing gets an empty reply and a cursor, rather than a scan without end.
    private const int MostPages = 64;

    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(60);

    private readonly MemoryBudget _replies = MemoryBudget.ForProcess();

    public async Task ReadAsync(HttpContext context)
    {
        var (topic, query) = (context.Topic(), Query.Of(context));
        var (filter, limit, start) = (
            EventFilter.Parse(query),
            query.Number("limit", 1, 1000) ?? 100,
            StartParameters.Read(context, [topic], StartKind.All)[0]
        );
        var wait =
            query.One("wait") is not { } text ? TimeSpan.Zero
            : Units.ParseDuration(text) is { } given && given <= LongestWait ? given
            : throw Query.Bad("wait", text, "a duration with its unit, up to 60s");
        wait = context.Caller().Expires - time.GetUtcNow() is { } left && left < wait ? left : wait;

        var position =
            start.Kind == StartKind.Resume
                ? start.After
                : (await calls.ReadAsync(topic, grain => grain.LocateAsync(start))).After;
        using var page = new HistoryPage(topic, position, filter, limit, _replies);
        if (await FillAsync(topic, page, live: false) && !page.HasNews && wait > TimeSpan.Zero)
        {
            await HoldAsync(context, topic, page, wait);
        }

        telemetry.Gaps.Add(page.HasGap ? 1 : 0);
        await context.Response.ReplySlowlyAsync(page.ToReply(), settings.Stream.WriteTimeout, time);
    }

    // Returns false if it stopped scanning before the end.
    private async Task<bool> FillAsync(TopicName topic, HistoryPage page, bool live)
    {
        for (var pages = 0; pages < MostPages; pages++)
        {
            if (!page.Add(await streams.CatchUp.ReadAsync(topic, page.Position, live, page.Wanted)))
            {
                return true;
            }
        }

        return false;
    }

    private async Task HoldAsync(HttpContext context, TopicName topic, HistoryPage page, TimeSpan wait)
    {
        var poll = new Poll();
        using var timeout = time.CreateTimer(_ => poll.End(Notice.Lifetime), null, wait, Timeout.InfiniteTimeSpan);
        Cursor? cursor = null;
        try
        {
            streams.Add(poll);
            (cursor, var subscribed) = feeds.Join(topic, poll);
            await subscribed;
            while (await FillAsync(topic, page, live: true) && !page.HasNews)
            {
                cursor.Position = page.Position;
                if (!await poll.WaitAsync(context.RequestAborted))
                {
                    break;
                }
            }
        }
        catch (Refusal) when (shutdown.Draining.IsCancellationRequested)
        {
            // At shutdown a poll returns what it has, even one that was only about to be held.
        }
        finally
        {
            streams.Remove(poll);
            cursor?.Feed.Remove(cursor);
        }
    }

    /// <summary>Uses a feed only as a doorbell.</summary>
    private sealed class Poll : IFeedReader
    {
        private readonly Channel<bool> _rings = Channel.CreateBounded<bool>(
            new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite }
        );

        public bool IsStream => false;

        public void Wake() => _rings.Writer.TryWrite(true);

        public void End(Notice reason) => _rings.Writer.TryComplete();

        public async Task<bool> WaitAsync(CancellationToken cancellation) =>
            await _rings.Reader.WaitToReadAsync(cancellation) && _rings.Reader.TryRead(out _);
    }
}
