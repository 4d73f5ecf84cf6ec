using Topics.Gateway.Access;
using Topics.Gateway.Cluster;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Reading;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Subscribing;

internal sealed class SubscribeEndpoint(
    StreamServices services,
    FeedRegistry feeds,
    TopicCalls calls,
    HubSettings settings
)
{
    public async Task SubscribeAsync(HttpContext context)
    {
        var stream = new OpenStream(services);
        var response = new ResponseOutput(context);
        StreamRenderer? renderer;
        SocketOutput? socket;
        try
        {
            services.Readers.Add(stream);
            renderer = await OpenAsync(context, stream, response);
            socket = renderer is null ? null : SocketOutput.TryTakeOver(context);
        }
        catch
        {
            Abandon(stream, response);
            throw;
        }

        if (renderer is null)
        {
            Abandon(stream, response);
        }
        else if (socket is null)
        {
            stream.Run(renderer, response);
            await response.Closed;
        }
        else
        {
            // The stream lives on without its request, so Kestrel can let go of that.
            stream.Run(renderer, socket);
            response.Close(cut: true);
        }
    }

    /// <summary>
    /// A browser gives up for good on any status but 200, so a passing fault is a stream that ends at once.
    /// </summary>
    public Task? TryAskToComeBack(HttpContext context, Refusal refusal)
    {
        if (refusal.Status != StatusCodes.Status503ServiceUnavailable || !IsSse(context))
        {
            return null;
        }

        // Some clients forget their id at a block that has none.
        var heldId = StartParameters.LastEventId(context);
        var isValid = heldId is not null && EventIds.Decode(heldId).Count > 0;
        var farewell = Blocks.Notice(Form.Sse, Notice.For(refusal), isValid ? heldId : null, time: 0, SpreadRetry());
        StreamFormat.SetHeaders(context.Response, Form.Sse);
        return context.Response.BodyWriter.WriteAsync(farewell).AsTask();
    }

    private static void Abandon(OpenStream stream, ResponseOutput response)
    {
        stream.Release();
        response.Close(cut: false);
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

    private static double RandomBetween(double least, double most) =>
        least + ((most - least) * Random.Shared.NextDouble());

    // Sends the headers and the opening notice. Returns null instead if all topics are closed and have been read.
    private async Task<StreamRenderer?> OpenAsync(HttpContext context, OpenStream stream, ResponseOutput response)
    {
        var topics = context.Topics(settings.Limits.MaxTopicsPerStream);
        var query = Query.Of(context);
        var form = StreamFormat.Choose(context);
        var filter = EventFilter.Parse(query);
        var starts = StartParameters.Read(context, topics, StartKind.Now);
        var heartbeatIsEvent = query.Choice("heartbeat", "event", "comment") == "event";
        stream.EndAfter(context.Caller().Expires - services.Time.GetUtcNow(), Notice.TokenExpired);

        // Spread below the setting, which is there to stay under a proxy's deadline.
        stream.EndAfter(settings.Stream.MaxLifetime * RandomBetween(0.75, 0.95), Notice.Lifetime);
        await Task.WhenAll(topics.Zip(starts, (topic, start) => JoinAsync(topic, start, stream)).ToList());
        if (stream.Cursors.TrueForAll(cursor => cursor.Finished))
        {
            context.Response.StatusCode = StatusCodes.Status204NoContent;
            context.Response.Headers.CacheControl = "no-store";
            return null;
        }

        var renderer = new StreamRenderer(stream.Cursors, form, filter, heartbeatIsEvent, services);
        StreamFormat.SetHeaders(context.Response, form);
        context.Response.Headers.Connection = SocketOutput.CanTakeOver(context) ? "close" : null;
        stream.Opening(response);
        await context.Response.BodyWriter.WriteAsync(renderer.Opening(SpreadRetry()));
        return renderer;
    }

    // Subscribed first and located second, so that no event can fall between the two.
    private async Task JoinAsync(TopicName topic, ReaderStart start, OpenStream stream)
    {
        var (cursor, subscribed) = feeds.Join(topic, stream);
        stream.Cursors.Add(cursor);
        await subscribed;
        var located = await calls.ReadAsync(topic, grain => grain.LocateAsync(start.Start));
        cursor.Start(located, start.Held);
    }

    // Differs between streams, so that their clients do not all return at once.
    private int SpreadRetry() => (int)(settings.Stream.Retry.TotalMilliseconds * RandomBetween(0.5, 1.5));
}
