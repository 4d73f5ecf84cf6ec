namespace Topics.Client.Http;

/// <summary>Builds paths and queries.</summary>
internal static class Targets
{
    /// <summary>The hub judges names. Only those that a URL would turn into another topic or route are refused here.</summary>
    public static string Topic(string topic)
    {
        ArgumentNullException.ThrowIfNull(topic);
        var segments = (topic.EndsWith('/') ? topic[..^1] : topic).Split('/');
        return segments.Any(segment => segment is "" or "." or ".." || segment.Contains(','))
            ? throw new TopicsException(
                "invalid_topic",
                $"The topic name '{topic}' has a comma, or a segment that is empty, '.' or '..'. Use a name such as orders/eu/42."
            )
            : string.Join('/', segments.Select(Escape));
    }

    /// <summary>Leaves out the parameters that have no value.</summary>
    public static string Query(params IEnumerable<(string Name, string? Value)> parameters) =>
        string.Join(
            '&',
            parameters.Where(pair => pair.Value is not null).Select(pair => $"{pair.Name}={Escape(pair.Value!)}")
        )
            is { Length: > 0 } query
            ? "?" + query
            : "";

    private static string Escape(string text)
    {
        _ = Wire.Encode(text);
        return Uri.EscapeDataString(text);
    }
}
