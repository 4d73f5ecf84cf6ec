namespace Topics.Hosting.Observability;

internal static class QuietLogs
{
    /// <summary>Beneath all other configuration, so the usual <c>Logging</c> settings override them.</summary>
    public static Dictionary<string, string?> Defaults =>
        new()
        {
            ["Logging:LogLevel:Default"] = "Warning",

            // During an outage Orleans logs a stack trace for each call. The hub says the same in one line.
            ["Logging:LogLevel:Orleans"] = "Critical",

            // Kestrel warns, with a stack trace, of every peer that vanishes.
            ["Logging:LogLevel:Microsoft.AspNetCore.Server.Kestrel"] = "Error",

            // A failed start is reported in a sentence instead.
            ["Logging:LogLevel:Microsoft.Extensions.Hosting"] = "None",
            ["Logging:Console:FormatterName"] = "simple",
            ["Logging:Console:FormatterOptions:SingleLine"] = "true",
            ["Logging:Console:FormatterOptions:UseUtcTimestamp"] = "true",
            ["Logging:Console:FormatterOptions:TimestampFormat"] = "yyyy-MM-ddTHH:mm:ssZ ",
        };

    /// <summary>These categories write query strings, which hold tokens and event data. No setting turns them on.</summary>
    public static void SilenceRequests(LoggerFilterOptions options)
    {
        string[] categories =
        [
            "Microsoft.AspNetCore.Hosting.Diagnostics",
            "Microsoft.AspNetCore.Server.Kestrel.BadRequests",
            "Microsoft.AspNetCore.Authentication",
        ];
        foreach (var provider in options.Rules.Select(rule => rule.ProviderName).Append(null).Distinct().ToList())
        {
            foreach (var category in categories)
            {
                options.Rules.Add(new(provider, category, LogLevel.None, filter: null));
            }
        }
    }
}
