namespace Topics.Hosting.Observability;

/// <summary>Keeps the log down to what an operator can act on, and keeps secrets out of it.</summary>
internal static class QuietLogs
{
    // These write query strings, which hold tokens and event data.
    private static readonly string[] RequestCategories =
    [
        "Microsoft.AspNetCore.Hosting.Diagnostics",
        "Microsoft.AspNetCore.Server.Kestrel.BadRequests",
        "Microsoft.AspNetCore.Authentication",
    ];

    /// <summary>These lie beneath all other configuration, so <c>Logging</c> settings override them.</summary>
    public static Dictionary<string, string?> Defaults =>
        new()
        {
            ["Logging:LogLevel:Default"] = "Warning",

            // During an outage Orleans logs a stack trace for each call. The hub says the same in one line.
            ["Logging:LogLevel:Orleans"] = "Critical",

            // Orleans retries with Polly, which logs a stack trace for each try at a silo that has died.
            ["Logging:LogLevel:Polly"] = "Critical",

            // Kestrel warns, with a stack trace, of every peer that vanishes.
            ["Logging:LogLevel:Microsoft.AspNetCore.Server.Kestrel"] = "Error",

            // A failed start is reported in a sentence instead.
            ["Logging:LogLevel:Microsoft.Extensions.Hosting"] = "None",

            // Each entry is one line that starts with the time.
            ["Logging:Console:FormatterName"] = "simple",
            ["Logging:Console:FormatterOptions:SingleLine"] = "true",
            ["Logging:Console:FormatterOptions:UseUtcTimestamp"] = "true",
            ["Logging:Console:FormatterOptions:TimestampFormat"] = "yyyy-MM-ddTHH:mm:ssZ ",
        };

    /// <summary>Turns off the categories that log requests, whatever the settings say about them.</summary>
    public static void SilenceRequests(LoggerFilterOptions options)
    {
        // A rule that names a provider beats one that does not, so each named provider needs rules of its own.
        // Null stands for all other providers.
        var providers = options.Rules.Select(rule => rule.ProviderName).Append(null).Distinct().ToList();
        foreach (var provider in providers)
        {
            foreach (var category in RequestCategories)
            {
                options.Rules.Add(new LoggerFilterRule(provider, category, LogLevel.None, filter: null));
            }
        }
    }
}
