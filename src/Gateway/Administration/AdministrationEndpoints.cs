using Topics.Gateway.Cluster;
using Topics.Gateway.Framing;
using Topics.Gateway.Refusals;
using Topics.Gateway.Requests;
using Topics.Grains.Cluster;
using Topics.Grains.Contracts;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Text;

namespace Topics.Gateway.Administration;

internal sealed record TopicList(string[] Topics, string? Next);

internal sealed record TopicReply(
    string Topic,
    int Subscribers,
    long Events,
    long Bytes,
    string? LastId,
    bool Closed,
    RetentionReply Retention
);

internal sealed record RetentionReply(long MaxEvents, long MaxBytes, string MaxAge);

internal sealed class AdministrationEndpoints(TopicCalls calls, PendingBytes pending, Shutdown shutdown)
{
    public const int DefaultNames = 100;
    public const int MostNames = 1000;

    private const int LargestBody = 16 << 10;

    public async Task ListAsync(HttpContext context)
    {
        var query = Query.Of(context);
        var (prefix, after, limit) = (
            Normal(query, "prefix"),
            Normal(query, "after"),
            query.Number("limit", 1, MostNames) ?? DefaultNames
        );
        var names = await calls.RetryAsync(
            grains =>
                grains
                    .GetGrain<IClusterGrain>(Random.Shared.Next(ClusterWatch.Routes))
                    .ListAsync(prefix, after, limit + 1),
            ClusterWatch.Patience
        );
        await context.Response.ReplyAsync(
            names.Length > limit ? new TopicList(names[..limit], names[limit - 1]) : new(names, null)
        );
    }

    public async Task ShowAsync(HttpContext context)
    {
        var topic = context.Topic();
        var (subscribers, events, bytes, last, closed, retention) = await calls.ReadAsync(topic, grain =>
            grain.InspectAsync()
        );
        await context.Response.ReplyAsync(
            new TopicReply(
                topic.Value,
                subscribers,
                events,
                bytes,
                last is { } position ? EventIds.Encode(topic, position) : null,
                closed,
                new(retention.MaxEvents, retention.MaxBytes, Units.Format(retention.MaxAge))
            )
        );
    }

    public async Task ConfigureAsync(HttpContext context)
    {
        var topic = context.Topic();
        using var body = new RequestBody(context.Request);
        using var share = pending.Open();
        var retention = RetentionRequest.Parse(
            await body.ReadAllAsync(
                LargestBody,
                share,
                () => GatewayRefusal.TooLarge($"The body is too large for settings. {RetentionRequest.Shape}"),
                shutdown.Overdue
            )
        );
        await calls.WriteAsync(topic, grain => grain.ConfigureAsync(retention));
        await ShowAsync(context);
    }

    public async Task PurgeAsync(HttpContext context)
    {
        await calls.WriteAsync(context.Topic(), grain => grain.PurgeAsync());
        context.Response.StatusCode = StatusCodes.Status204NoContent;
    }

    private static string Normal(Query query, string name)
    {
        var text = query.One(name) ?? "";
        return text.Length <= 1024 && !text.Any(character => char.IsControl(character) || character == '\uFFFE')
            ? text.Normalize()
            : throw Query.Bad(name, text, "the start of a topic name");
    }
}
