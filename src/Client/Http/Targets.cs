using System.Text;

namespace Topics.Client.Http;

/// <summary>Builds the parts of a request's target: its path and query, relative to the hub's address.</summary>
internal static class Targets
{
    /// <summary>Escapes a topic's name for use in a path.</summary>
    public static string Topic(string topic) => EscapeSegments(topic, advice: "Use a name such as orders/eu/42.");

    /// <summary>Escapes one item of a subscription's list. The hub reads an escaped star as a star.</summary>
    public static string TopicOrPattern(string topic) =>
        EscapeSegments(topic, advice: "Use a name such as orders/eu/42, or a pattern such as orders/* or *.");

    /// <summary>Escapes a user's name, which may be any text, as one segment of a path.</summary>
    public static string User(string user)
    {
        ArgumentNullException.ThrowIfNull(user);
        if (user is "" or "." or "..")
        {
            throw new TopicsException(
                "invalid_parameter",
                $"The user '{user}' cannot be named in a URL. Give a name that is not empty, '.' or '..'."
            );
        }

        return Escape(user);
    }

    /// <summary>Returns a query with its leading "?", or an empty string if every value is null.</summary>
    public static string Query(params IEnumerable<(string Name, string? Value)> parameters)
    {
        var query = new StringBuilder();
        foreach (var (name, value) in parameters)
        {
            if (value is not null)
            {
                var separator = query.Length == 0 ? '?' : '&';
                query.Append(separator).Append(name).Append('=').Append(Escape(value));
            }
        }

        return query.ToString();
    }

    /// <summary>The parameters that select events by their names and their data.</summary>
    public static IEnumerable<(string Name, string? Value)> Filters(
        IReadOnlyList<string>? eventNames,
        IReadOnlyList<string>? conditions
    )
    {
        foreach (var name in eventNames ?? [])
        {
            yield return ("event", name);
        }

        foreach (var condition in conditions ?? [])
        {
            yield return ("where", condition);
        }
    }

    // Checking names is the hub's job, so this refuses only those that a URL would turn into another topic or route.
    private static string EscapeSegments(string topic, string advice)
    {
        ArgumentNullException.ThrowIfNull(topic);
        var withoutTrailingSlash = topic.EndsWith('/') ? topic[..^1] : topic;
        var segments = withoutTrailingSlash.Split('/');
        if (segments.Any(ChangesMeaningInUrl))
        {
            throw new TopicsException(
                "invalid_topic",
                $"The topic name '{topic}' has a comma, or a segment that is empty, '.' or '..'. {advice}"
            );
        }

        return string.Join('/', segments.Select(Escape));
    }

    // Empty and dot segments get resolved away, and a comma separates the topics of a subscription.
    private static bool ChangesMeaningInUrl(string segment) => segment is "" or "." or ".." || segment.Contains(',');

    private static string Escape(string text)
    {
        StrictUtf8.ThrowIfInvalid(text);
        return Uri.EscapeDataString(text);
    }
}
