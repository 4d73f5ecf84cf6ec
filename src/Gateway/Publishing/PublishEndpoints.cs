using Topics.Gateway.Requests;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Text;

namespace Topics.Gateway.Publishing;

internal sealed class PublishEndpoints(
    Publisher publisher,
    Uploads uploads,
    PendingBytes pending,
    HubSettings settings,
    Shutdown shutdown
)
{
    private readonly int _limit = settings.Limits.MaxEventBytes;
    private readonly Func<Refusal> _tooLarge = () => EventFields.EventTooLarge(settings.Limits.MaxEventBytes);

    public async Task PublishAsync(HttpContext context)
    {
        var (topic, query, fields) = (context.Topic(), Query.Of(context), EventFields.Of(context));
        var (message, lines) = (query.One("message"), query.Choice("split", "lines") is not null);
        if (message is null ? HttpMethods.IsGet(context.Request.Method) : lines)
        {
            throw Refusal.BadParameter(
                message is null
                    ? "A GET publishes its ?message= parameter, and this one has none. Add it, POST a body, or read from /subscribe/<topic>."
                    : "?split=lines splits a body, not ?message=. Send the lines as the body."
            );
        }

        using var body = new RequestBody(context.Request);
        using var share = pending.Open();
        if (message is null && (lines || body.IsEventStream))
        {
            await context.Response.ReplyAsync(await uploads.RunAsync(context, topic, fields, body, share, lines));
            return;
        }

        var data = message is null
            ? await body.ReadAllAsync(_limit, share, _tooLarge, shutdown.Overdue)
            : await FromParameterAsync(message, body, share);
        share.Take(TopicEvent.Overhead);
        var outcome = (await publisher.PublishAsync(topic, [fields.ToDraft(data)]))[0];
        await context.Response.ReplyAsync(
            Publisher.RefusalOf(outcome, topic) is { } refusal
                ? throw refusal
                : PublishReply.Stored(new TopicIds(topic), outcome)
        );
    }

    public async Task CloseAsync(HttpContext context)
    {
        var topic = context.Topic();
        using var share = pending.Open();
        share.Take(TopicEvent.Overhead);
        await publisher.CloseAsync(topic, Ending.Complete);
        await context.Response.ReplyAsync(new CloseReply(topic.Value, Closed: true));
    }

    private async Task<byte[]> FromParameterAsync(string message, RequestBody body, PendingBytes.Share share)
    {
        await body.ReadAllAsync(
            0,
            share,
            () => Refusal.BadParameter("The request has both ?message= and a body. Send only one."),
            shutdown.Overdue
        );
        var data = TextDecoder.ToData(message);
        share.Take(data.Length);
        return data.Length <= _limit ? data : throw _tooLarge();
    }
}
