using Topics.Gateway.Access;
using Topics.Gateway.Refusals;
using Topics.Grains.Names;
using Topics.Hosting.Access;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Requests;

/// <summary>The only way from a request to a topic name, so that no route can forget to check the grant.</summary>
internal static class RequestTopics
{
    public static TopicName Topic(this HttpContext context) => context.Granted(PathAfterRoute(context));

    public static TopicName[] Topics(this HttpContext context, int most)
    {
        var names = PathAfterRoute(context).Split(',');
        return names.Length > most
            ? throw GatewayRefusal.TooManyTopics(
                $"A stream takes at most {most} topics, and this one asks for {names.Length}. Open a second stream, or raise Topics:Limits:MaxTopicsPerStream."
            )
            : [.. names.Select(context.Granted).Distinct()];
    }

    public static TopicName Granted(this HttpContext context, string text)
    {
        if (!TopicName.TryParse(text, out var name, out var fault))
        {
            throw Refusal.BadTopic(
                $"The topic name {Refusal.Quote(text)} {fault}. Use up to 255 bytes in segments joined by '/', such as orders/eu/42."
            );
        }

        context.Caller().Demand(context.GetEndpoint()!.Metadata.GetRequiredMetadata<AccessRule>().Need, name);
        return name;
    }

    // From the target as it was sent: route values have been decoded except for %2F, which leaves %252F ambiguous.
    private static string PathAfterRoute(HttpContext context)
    {
        var path = context.RawPath();

        // "/route/" has two slashes, and "http://host/route/" from a forward proxy four.
        for (var slashes = path.StartsWith('/') ? 2 : 4; slashes > 0; slashes--)
        {
            path = path.IndexOf('/') is >= 0 and var slash ? path[(slash + 1)..] : [];
        }

        return PercentEncoding.Decode(path, plusIsSpace: false)
            ?? throw Refusal.BadTopic(
                "The topic name is not percent-encoded UTF-8. Encode it as encodeURIComponent does."
            );
    }
}
