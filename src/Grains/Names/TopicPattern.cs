namespace Topics.Grains.Names;

/// <summary>
/// One name, everything below <c>prefix/</c>, or every topic. The stem is the pattern without its star.
/// </summary>
internal sealed record TopicPattern(string Stem, bool IsPrefix)
{
    public static TopicPattern? Parse(string text)
    {
        if (text == "*")
        {
            return new TopicPattern("", IsPrefix: true);
        }

        var isPrefix = text.EndsWith("/*", StringComparison.Ordinal);
        if (!TopicName.TryParse(isPrefix ? text[..^1] : text, out var name, out _))
        {
            return null;
        }

        return new TopicPattern(isPrefix ? name.Value + "/" : name.Value, isPrefix);
    }

    public bool Matches(TopicName name) => Matches(name.Value);

    /// <summary>The name must be in its normal form.</summary>
    public bool Matches(string name) => IsPrefix ? name.StartsWith(Stem, StringComparison.Ordinal) : name == Stem;

    public override string ToString() => IsPrefix ? Stem + "*" : Stem;
}
