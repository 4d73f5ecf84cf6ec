using Topics.Gateway.Framing;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Text;

namespace Topics.Gateway.Subscribing;

internal static class StartParameters
{
    public static string? LastEventId(HttpContext context) =>
        context.Request.Headers["Last-Event-ID"].ToString() is { Length: > 0 } header
            ? header
            : Query.Of(context).Last("lastEventId");

    /// <summary>Where each topic starts: by <c>Last-Event-ID</c>, else <c>lastEventId</c>, else <c>since</c>.</summary>
    public static Start[] Read(HttpContext context, TopicName[] topics, StartKind fallback)
    {
        var query = Query.Of(context);
        Start since = query.One("since") switch
        {
            null or "" => new(fallback),
            "now" => new(StartKind.Now),
            "all" => new(StartKind.All),
            "latest" => new(StartKind.Latest),
            var text => new(
                StartKind.Age,
                Units.ParseDuration(text) ?? throw Query.Bad("since", text, "now, all, latest or an age such as 10m")
            ),
        };
        if (LastEventId(context) is not { Length: > 0 } id)
        {
            return Array.ConvertAll(topics, _ => since);
        }

        var held = EventIds
            .Decode(id)
            .DistinctBy(bookmark => bookmark.Topic)
            .ToDictionary(bookmark => bookmark.Topic, bookmark => bookmark.Position);
        var digests = Array.ConvertAll(topics, EventIds.Digest);
        var others = digests.Any(held.ContainsKey) ? since : Start.Resume(Position.Unknown);
        return Array.ConvertAll(digests, digest =>
            held.TryGetValue(digest, out var position) ? Start.Resume(position) : others
        );
    }
}
