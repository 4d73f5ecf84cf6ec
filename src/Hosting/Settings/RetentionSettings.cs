using Topics.Grains.Log;
using Topics.Grains.Names;

namespace Topics.Hosting.Settings;

/// <summary>Reads the settings under <c>Retention</c>.</summary>
internal static class RetentionSettings
{
    private static readonly Retention Defaults = new(MaxEvents: 10_000, MaxBytes: 32 << 20, TimeSpan.FromHours(24));

    public static RetentionPolicy Read(SettingsReader reader)
    {
        var limits = Defaults.With(ReadLimits(reader, "Retention"));
        List<RetentionRule> rules = [];
        foreach (var rule in reader.Groups("Retention:Rules"))
        {
            ReadRule(reader, rule, rules);
        }

        return new RetentionPolicy(limits, [.. rules], reader.Size("Retention:MaxTotalBytes"));
    }

    private static void ReadRule(SettingsReader reader, string group, List<RetentionRule> rules)
    {
        var key = group + ":Topics";
        var patterns = reader.List(key, TopicPattern.Parse, "a topic name, prefix/* or *");
        var limits = ReadLimits(reader, group);

        // A rule whose values are all empty is absent, as any empty setting is.
        var hasLimits = limits != new RetentionOverrides(null, null, null);
        reader.Require(!hasLimits || reader.List(key).Length > 0, key, "must list the rule's topics, such as prices/*");
        foreach (var pattern in patterns.Distinct())
        {
            var isTaken = rules.Exists(other => other.Pattern == pattern);
            reader.Require(!isTaken, key, $"has {pattern}, and so has another rule. Keep it in one of them");
            rules.Add(new RetentionRule(pattern, limits));
        }
    }

    private static RetentionOverrides ReadLimits(SettingsReader reader, string group) =>
        new(reader.Count(group + ":MaxEvents"), reader.Size(group + ":MaxBytes"), reader.Duration(group + ":MaxAge"));
}
