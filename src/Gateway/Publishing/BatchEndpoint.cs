using Topics.Gateway.Refusals;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Publishing;

internal sealed class BatchEndpoint(
    Publisher publisher,
    PendingBytes pending,
    Problems problems,
    HubSettings settings,
    Shutdown shutdown
)
{
    public async Task PublishAsync(HttpContext context)
    {
        var fields = EventFields.Of(context);
        using var share = pending.Open();
        var items = await ReadAsync(context, fields, share);
        share.Take(items.Count * TopicEvent.Overhead);

        var replies = new PublishReply[items.Count];
        await Task.WhenAll(
            Enumerable
                .Range(0, items.Count)
                .GroupBy(index => items[index].Topic)
                .Select(async group =>
                {
                    var stored = await PublishAsync(
                        group.Key,
                        [.. group.Select(index => items[index].Draft)],
                        fields.Close
                    );
                    foreach (var (index, reply) in group.Zip(stored))
                    {
                        replies[index] = reply;
                    }
                })
        );
        context.Response.StatusCode = replies.Any(reply => reply.Error is not null)
            ? StatusCodes.Status207MultiStatus
            : StatusCodes.Status200OK;
        await context.Response.ReplyAsync(replies);
    }

    private async Task<List<(TopicName Topic, Draft Draft)>> ReadAsync(
        HttpContext context,
        EventFields fields,
        PendingBytes.Share share
    )
    {
        var limit = settings.Limits.MaxBatchBytes;
        using var body = new RequestBody(context.Request);
        var json = await body.ReadAllAsync(
            limit,
            share,
            () =>
                GatewayRefusal.TooLarge(
                    $"The batch is larger than {limit} bytes. Send several, or raise Topics:Limits:MaxBatchBytes."
                ),
            shutdown.Overdue
        );
        return new BatchParser(settings.Limits, fields, context.Granted).Parse(json);
    }

    private async Task<IEnumerable<PublishReply>> PublishAsync(TopicName topic, Draft[] drafts, bool close)
    {
        drafts[^1] = drafts[^1] with { Ending = close ? Ending.Complete : Ending.None };
        try
        {
            var ids = new TopicIds(topic);
            return (await publisher.PublishAsync(topic, drafts)).Select(outcome =>
                Publisher.RefusalOf(outcome, topic) is { } refusal
                    ? Refused(topic, refusal)
                    : PublishReply.Stored(ids, outcome)
            );
        }
        catch (Refusal refusal)
        {
            return drafts.Select(_ => Refused(topic, refusal));
        }
    }

    private PublishReply Refused(TopicName topic, Refusal refusal)
    {
        problems.Count(refusal);
        return PublishReply.Refused(topic, refusal);
    }
}
