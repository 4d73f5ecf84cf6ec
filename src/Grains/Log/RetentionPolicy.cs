using Topics.Grains.Names;

namespace Topics.Grains.Log;

/// <summary>Limits for the topics that a pattern matches.</summary>
internal sealed record RetentionRule(TopicPattern Pattern, RetentionOverrides Limits);

/// <summary>The hub's retention settings. <c>MaxTotalBytes</c> bounds the event data of all topics together.</summary>
internal sealed record RetentionPolicy(Retention Default, RetentionRule[] Rules, long? MaxTotalBytes)
{
    /// <summary>A topic's limits before its own are applied. Only the rule with the longest pattern counts.</summary>
    public Retention For(string topic)
    {
        RetentionRule? longest = null;
        foreach (var rule in Rules)
        {
            var isLonger = longest is null || rule.Pattern.Stem.Length > longest.Pattern.Stem.Length;
            if (isLonger && rule.Pattern.Matches(topic))
            {
                longest = rule;
            }
        }

        return Default.With(longest?.Limits);
    }
}
