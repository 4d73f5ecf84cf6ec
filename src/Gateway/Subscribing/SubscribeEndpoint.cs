using Topics.Gateway.Access;
using Topics.Gateway.Cluster;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Requests;
using Topics.Gateway.Telemetry;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Subscribing;

internal sealed class SubscribeEndpoint(
    OpenStreams streams,
    FeedRegistry feeds,
    TopicCalls calls,
    HubSettings settings,
    GatewayTelemetry telemetry,
    TimeProvider time
)
{
    public async Task SubscribeAsync(HttpContext context)
    {
        var (subscriber, response) = (new Subscriber(streams), new ResponseOutput(context));
        StreamRenderer? renderer = null;
        SocketOutput? socket = null;
        try
        {
            streams.Add(subscriber);
            var opened = await OpenAsync(context, subscriber, response);
            socket = opened is not null && SocketOutput.CanTakeOver(context) ? SocketOutput.TakeOver(context) : null;
            renderer = opened;
        }
        finally
        {
            if (renderer is null)
            {
                subscriber.Release();
                response.Close(cut: false);
            }
        }

        if (renderer is not null)
        {
            subscriber.Run(renderer, socket as IStreamOutput ?? response);
            if (socket is not null)
            {
                response.Close(cut: true);
            }

            await response.Closed;
        }
    }

    /// <summary>A browser gives up for good on any status but 200, so a passing fault is a stream that ends at once.</summary>
    public Task? TryAskToComeBack(HttpContext context, Refusal refusal)
    {
        if (refusal.Status != StatusCodes.Status503ServiceUnavailable || !IsSse(context))
        {
            return null;
        }

        // Some clients forget their id at a block that has none.
        var id = StartParameters.LastEventId(context) is { } held && EventIds.Decode(held).Count > 0 ? held : null;
        StreamFormat.SetHeaders(context.Response, Form.Sse);
        return context
            .Response.BodyWriter.WriteAsync(Blocks.Notice(Form.Sse, Notice.For(refusal), id, time: 0, SpreadRetry()))
            .AsTask();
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

    private async Task<StreamRenderer?> OpenAsync(HttpContext context, Subscriber subscriber, ResponseOutput response)
    {
        var (topics, query) = (context.Topics(settings.Limits.MaxTopicsPerStream), Query.Of(context));
        var (form, filter, starts) = (
            StreamFormat.Choose(context),
            EventFilter.Parse(query),
            StartParameters.Read(context, topics, StartKind.Now)
        );
        var heartbeatIsEvent = query.Choice("heartbeat", "event", "comment") == "event";
        subscriber.EndAfter(context.Caller().Expires - time.GetUtcNow(), Notice.TokenExpired);

        // Spread below the setting, which is there to stay under a proxy's deadline.
        subscriber.EndAfter(settings.Stream.MaxLifetime * (0.75 + (0.2 * Random.Shared.NextDouble())), Notice.Lifetime);
        await Task.WhenAll(topics.Select((topic, index) => JoinAsync(topic, starts[index], subscriber)).ToList());
        if (subscriber.Cursors.TrueForAll(cursor => cursor.Finished))
        {
            context.Response.StatusCode = StatusCodes.Status204NoContent;
            context.Response.Headers.CacheControl = "no-store";
            return null;
        }

        var renderer = new StreamRenderer(subscriber.Cursors, form, filter, heartbeatIsEvent, telemetry, time);
        StreamFormat.SetHeaders(context.Response, form);
        context.Response.Headers.Connection = SocketOutput.CanTakeOver(context) ? "close" : null;
        subscriber.Opening(response);
        await context.Response.BodyWriter.WriteAsync(renderer.Opening(SpreadRetry()));
        return renderer;
    }

    // Subscribed first and located second, so that no event can fall between the two.
    private async Task JoinAsync(TopicName topic, Start start, Subscriber subscriber)
    {
        var (cursor, subscribed) = feeds.Join(topic, subscriber);
        subscriber.Cursors.Add(cursor);
        await subscribed;
        cursor.Start(await calls.ReadAsync(topic, grain => grain.LocateAsync(start)));
    }

    private int SpreadRetry() => (int)(settings.Stream.Retry.TotalMilliseconds * (0.5 + Random.Shared.NextDouble()));
}
