using Topics.Gateway.Cluster;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Access;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Subscribing;

internal sealed class SubscribeEndpoint(OpenStreams streams, FeedRegistry feeds, TopicCalls calls, HubSettings settings, GatewayTelemetry telemetry, TimeProvider time)
{
    public static Notice FarewellFor(Refusal refusal) => refusal.Code switch
    {
        "shutting_down" => Notice.Shutdown,
        "overloaded" => Notice.Overloaded,
        _ => Notice.Unavailable,
    };

    // This frame lives as long as the stream, so whatever only the start needs is in OpenAsync.
    public async Task SubscribeAsync(HttpContext context)
    {
        var subscriber = new Subscriber(streams);
        List<Cursor> cursors = new(1);
        try
        {
            streams.Add(subscriber, context);
            if (await OpenAsync(context, subscriber, cursors) is not { } renderer)
            {
                return;
            }

            using var departure = context.RequestAborted.UnsafeRegister(state => ((Subscriber)state!).OnDisconnected(), subscriber);
            if (!await subscriber.RunAsync(renderer, StreamOutput.For(context)))
            {
                telemetry.DroppedReaders.Add(subscriber.Stalled ? 1 : 0);
                context.Abort();
            }
        }
        finally
        {
            streams.Remove(subscriber);
            cursors.ForEach(cursor => cursor.Feed.Remove(cursor));
        }
    }

    /// <summary>A browser gives up for good on any status but 200, so a passing fault is a stream that ends at once.</summary>
    public Task? TryAskToComeBack(HttpContext context, Refusal refusal)
    {
        if (refusal.Status != StatusCodes.Status503ServiceUnavailable || !IsSse(context))
        {
            return null;
        }

        StreamFormat.SetHeaders(context.Response, Form.Sse);
        return context.Response.BodyWriter.WriteAsync(Blocks.Notice(Form.Sse, FarewellFor(refusal), id: null, time: 0, SpreadRetry())).AsTask();
    }

    private static bool IsSse(HttpContext context)
    {
        try
        {
            return StreamFormat.Choose(context) is Form.Sse or Form.SseEnvelope;
        }
        catch (Refusal)
        {
            return false;
        }
    }

    private async Task<StreamRenderer?> OpenAsync(HttpContext context, Subscriber subscriber, List<Cursor> cursors)
    {
        var (topics, query) = (context.Topics(settings.Limits.MaxTopicsPerStream), Query.Of(context));
        var (form, filter, starts) = (StreamFormat.Choose(context), EventFilter.Parse(query), StartParameters.Read(context, topics, StartKind.Now));
        var heartbeatIsEvent = query.Choice("heartbeat", "event", "comment") == "event";
        subscriber.EndAfter(context.Caller().Expires - time.GetUtcNow(), Notice.TokenExpired);

        // Spread below the setting, which is there to stay under a proxy's deadline.
        subscriber.EndAfter(settings.Stream.MaxLifetime * (0.75 + (0.2 * Random.Shared.NextDouble())), Notice.Lifetime);
        await Task.WhenAll(topics.Select((topic, index) => JoinAsync(topic, starts[index], subscriber, cursors)).ToList());
        if (cursors.TrueForAll(cursor => cursor.Finished))
        {
            context.Response.StatusCode = StatusCodes.Status204NoContent;
            context.Response.Headers.CacheControl = "no-store";
            return null;
        }

        var renderer = new StreamRenderer([.. cursors], form, filter, heartbeatIsEvent, telemetry, time);
        StreamFormat.SetHeaders(context.Response, form);
        subscriber.Waiting(true);
        await context.Response.BodyWriter.WriteAsync(renderer.Opening(SpreadRetry()));
        return renderer;
    }

    // Subscribed first and located second, so that no event can fall between the two.
    private async Task JoinAsync(TopicName topic, Start start, Subscriber subscriber, List<Cursor> cursors)
    {
        var (cursor, subscribed) = feeds.Join(topic, subscriber);
        cursors.Add(cursor);
        await subscribed;
        cursor.Start(await calls.ReadAsync(topic, grain => grain.LocateAsync(start)));
    }

    private int SpreadRetry() => (int)(settings.Stream.Retry.TotalMilliseconds * (0.5 + Random.Shared.NextDouble()));
}
