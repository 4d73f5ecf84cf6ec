using Topics.Grains.Names;

namespace Topics.Gateway.Requests;

/// <summary>
/// The topics and patterns that a reader asks for. One that another covers is left out, so events come once.
/// </summary>
internal sealed class Selection
{
    public Selection(TopicPattern[] asked)
    {
        var patterns = Array.FindAll(asked, item => item.IsPrefix);
        bool IsCovered(TopicPattern item) => Array.Exists(patterns, other => other != item && other.Covers(item));
        Covered = Array.FindAll(asked, IsCovered);
        Items = Covered.Length == 0 ? asked : [.. asked.Except(Covered)];
        PatternCount = Items.Count(item => item.IsPrefix);
    }

    public TopicPattern[] Items { get; }

    public TopicPattern[] Covered { get; }

    public int PatternCount { get; }

    /// <summary>How many it asks for, covered or not.</summary>
    public int Count => Items.Length + Covered.Length;

    /// <summary>The topics that it names, covered or not.</summary>
    public IEnumerable<string> Names => Items.Concat(Covered).Where(item => !item.IsPrefix).Select(item => item.Stem);
}
