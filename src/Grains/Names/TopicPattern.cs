namespace Topics.Grains.Names;

/// <summary>One name, everything below <c>prefix/</c>, or every topic.</summary>
internal sealed class TopicPattern
{
    private readonly string _text;
    private readonly bool _isPrefix;

    private TopicPattern(string text, bool isPrefix) => (_text, _isPrefix) = (text, isPrefix);

    public static TopicPattern? Parse(string text)
    {
        if (text == "*")
        {
            return new("", isPrefix: true);
        }

        var isPrefix = text.EndsWith("/*", StringComparison.Ordinal);
        return TopicName.TryParse(isPrefix ? text[..^1] : text, out var name, out _)
            ? new(isPrefix ? name.Value + "/" : name.Value, isPrefix)
            : null;
    }

    public bool Matches(TopicName name) =>
        _isPrefix ? name.Value.StartsWith(_text, StringComparison.Ordinal) : name.Value == _text;
}
