using Topics.Gateway.Access;
using Topics.Gateway.Refusals;
using Topics.Grains.Names;
using Topics.Hosting.Access;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Requests;

/// <summary>The only way from a request to a topic name, so that no route can forget to check the grant.</summary>
internal static class RequestTopics
{
    // A topic follows "/route/", or "http://host/route/" if the request came through a forward proxy.
    private const int SlashesInPath = 2;
    private const int SlashesInFullUrl = 4;

    /// <summary>The topic that the path names.</summary>
    public static TopicName Topic(this HttpContext context) => context.Granted(NamesInPath(context));

    /// <summary>The one topic or pattern in the path.</summary>
    public static Selection OneSelected(this HttpContext context) => new([context.GrantedItem(NamesInPath(context))]);

    /// <summary>The topics and patterns in the path, joined by commas. Repeats are dropped.</summary>
    public static Selection Selected(this HttpContext context, int most) =>
        context.GrantedList(NamesInPath(context), most);

    /// <summary>The same for a list that is written as in a path, but stands elsewhere in the request.</summary>
    public static Selection Selected(this HttpContext context, string encoded, int most) =>
        context.GrantedList(PercentEncoding.Decode(encoded, plusIsSpace: false) ?? throw NotEncoded(), most);

    /// <summary>Parses a topic's name, and refuses it unless the caller has the grant that this route needs.</summary>
    public static TopicName Granted(this HttpContext context, string text)
    {
        var name = Parse(text);
        context.Demand(new TopicPattern(name.Value, IsPrefix: false));
        return name;
    }

    /// <summary>Checks no grant, so it is only for a name that the app around the hub gives.</summary>
    public static TopicName Parse(string text)
    {
        if (!TopicName.TryParse(text, out var name, out var fault))
        {
            throw Refusal.BadTopic(
                $"The topic name {Refusal.Quote(text)} {fault}. "
                    + "Use up to 255 bytes in segments joined by '/', such as orders/eu/42."
            );
        }

        return name;
    }

    /// <summary>
    /// Null if it is not percent-encoded UTF-8. This reads the path as it was sent. Route values have been decoded
    /// except for %2F, so in them %2F and %252F look the same.
    /// </summary>
    public static string? PathAfterRoute(this HttpContext context)
    {
        var path = context.RawPath();
        var slashes = path.StartsWith('/') ? SlashesInPath : SlashesInFullUrl;
        for (var skipped = 0; skipped < slashes; skipped++)
        {
            var slash = path.IndexOf('/');
            path = slash < 0 ? [] : path[(slash + 1)..];
        }

        return PercentEncoding.Decode(path, plusIsSpace: false);
    }

    private static Selection GrantedList(this HttpContext context, string list, int most)
    {
        var names = list.Split(',');
        if (names.Length > most)
        {
            throw GatewayRefusal.TooManyTopics(
                $"A stream takes at most {most} topics, and this one asks for {names.Length}. "
                    + "Open a second stream, or raise Topics:Limits:MaxTopicsPerStream."
            );
        }

        return new Selection([.. names.Select(context.GrantedItem).Distinct()]);
    }

    private static TopicPattern GrantedItem(this HttpContext context, string text)
    {
        if (!text.Contains('*', StringComparison.Ordinal))
        {
            return new TopicPattern(context.Granted(text).Value, IsPrefix: false);
        }

        var pattern = TopicPattern.Parse(text)
            ?? throw Refusal.BadTopic(
                $"{Refusal.Quote(text)} is not a pattern. "
                    + "Use * for all topics, or a topic's name and /* for all below it, such as orders/eu/*."
            );
        context.Demand(pattern);
        return pattern;
    }

    private static void Demand(this HttpContext context, TopicPattern item)
    {
        var rule = context.GetEndpoint()!.Metadata.GetRequiredMetadata<AccessRule>();
        context.Caller().Demand(rule.Need, item);
    }

    private static string NamesInPath(HttpContext context) => context.PathAfterRoute() ?? throw NotEncoded();

    private static Refusal NotEncoded() =>
        Refusal.BadTopic("The topic name is not percent-encoded UTF-8. Encode it as encodeURIComponent does.");
}
