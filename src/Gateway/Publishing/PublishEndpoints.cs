using Topics.Gateway.Access;
using Topics.Gateway.Requests;
using Topics.Gateway.Users;
using Topics.Grains.Events;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Text;

namespace Topics.Gateway.Publishing;

/// <summary>Handles <c>/publish/{topic}</c>.</summary>
internal sealed class PublishEndpoints(
    Outboxes outboxes,
    Uploads uploads,
    PendingBytes pending,
    RevocationList revocations,
    Quotas quotas,
    HubSettings settings,
    Shutdown shutdown
)
{
    private readonly int _maxEventBytes = settings.Limits.MaxEventBytes;

    // This is a field so that a publish does not allocate a delegate.
    private readonly Func<Refusal> _tooLarge = () => EventFields.EventTooLarge(settings.Limits.MaxEventBytes);

    public async Task PublishAsync(HttpContext context)
    {
        var topic = context.Topic();
        var fields = EventFields.Of(context);
        var query = Query.Of(context);
        var message = query.One("message");
        var splitLines = query.Choice("split", "lines") is not null;
        CheckSourceOfData(context.Request, message, splitLines);

        using var body = new RequestBody(context.Request);
        using var share = pending.Open();
        if (message is null && (splitLines || body.IsEventStream))
        {
            var upload = new Upload(topic, fields, body, share, splitLines, _maxEventBytes)
            {
                Caller = context.Caller(),
            };
            await context.Response.ReplyAsync(await uploads.RunAsync(context, upload));
            return;
        }

        var data = message is null
            ? await body.ReadAllAsync(_maxEventBytes, share, _tooLarge, shutdown.Overdue)
            : await ReadMessageAsync(message, body, share);
        share.Take(TopicEvent.Overhead);

        // The body may have taken long to arrive.
        var identity = context.Caller().Identity;
        revocations.RefuseIfRevoked(identity);
        quotas.TakeEvents(identity, count: 1);

        var outcomes = await outboxes.PublishAsync(topic, [fields.ToDraft(data)]);
        var outcome = outcomes[0];
        outcome.ThrowIfRefused(topic);

        // The event has just woken this process's readers. Sending the reply first held them up for about 50 µs.
        await Task.Yield();
        await context.Response.ReplyAsync(PublishReply.Stored(new TopicIds(topic), outcome));
    }

    private static void CheckSourceOfData(HttpRequest request, string? message, bool splitLines)
    {
        if (message is null && HttpMethods.IsGet(request.Method))
        {
            throw Refusal.BadParameter(
                "A GET publishes its ?message= parameter, and this one has none. "
                    + "Add it, POST a body, or read from /subscribe/<topic>."
            );
        }

        if (message is not null && splitLines)
        {
            throw Refusal.BadParameter("?split=lines splits a body, not ?message=. Send the lines as the body.");
        }
    }

    private static Refusal MessageAndBody() =>
        Refusal.BadParameter("The request has both ?message= and a body. Send only one.");

    private async Task<byte[]> ReadMessageAsync(string message, RequestBody body, PendingBytes.Share share)
    {
        // With a limit of zero, this only makes sure that the body is empty.
        await body.ReadAllAsync(limit: 0, share, MessageAndBody, shutdown.Overdue);

        var data = TextDecoder.ToData(message);
        share.Take(data.Length);
        if (data.Length > _maxEventBytes)
        {
            throw _tooLarge();
        }

        return data;
    }
}
