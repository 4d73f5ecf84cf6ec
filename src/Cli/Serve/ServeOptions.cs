using System.CommandLine;
using System.CommandLine.Parsing;

namespace Topics.Cli.Serve;

/// <summary>The options of <c>topics serve</c>. Each is a short way to write one of the hub's settings.</summary>
internal sealed class ServeOptions
{
    private readonly Shorthand[] _shorthands =
    [
        new("urls", new Option<string>("--urls") { Description = "Where to listen. Default: http://localhost:8080" }),
        new(
            "Topics:DataDirectory",
            new Option<string>("--data")
            {
                Description = "Folder of the embedded store. Default: topics-data",
                HelpName = "folder",
            }
        ),
        new(
            "Topics:Redis",
            new Option<string>("--redis")
            {
                Description = "Run as a node of the cluster on this Redis.",
                HelpName = "address",
            }
        ),
        new(
            "Topics:Retention:MaxEvents",
            new Option<string>("--max-events")
            {
                Description = "Events kept for each topic. Default: 10000",
                HelpName = "count",
            }
        ),
        new(
            "Topics:Retention:MaxAge",
            new Option<string>("--max-age")
            {
                Description = "How long events are kept. Default: 24h",
                HelpName = "duration",
            }
        ),
        new(
            "Topics:Cors:Origins",
            new Option<string>("--origins")
            {
                Description = "Pages that may call the hub, comma-separated. Default: those on localhost",
                HelpName = "list",
            }
        ),
    ];

    private readonly Option<bool> _allowAnonymous = new("--allow-anonymous")
    {
        Description = "Listen beyond loopback without requiring tokens.",
    };

    private readonly Argument<string[]> _otherSettings = new("settings")
    {
        Description = "Any other setting, such as --Topics:Stream:Heartbeat=5s",
        Validators = { RefuseStrayWords },
    };

    public void AddTo(Command command)
    {
        command.Add(_allowAnonymous);
        command.Add(_otherSettings);
        foreach (var shorthand in _shorthands)
        {
            command.Add(shorthand.Option);
        }
    }

    /// <summary>Rewrites the command line for .NET configuration. Options come last, so they win.</summary>
    public string[] ToSettings(ParseResult given)
    {
        var settings = new List<string>(given.GetValue(_otherSettings) ?? []);
        foreach (var shorthand in _shorthands)
        {
            if (given.GetValue(shorthand.Option) is { } value)
            {
                settings.Add($"--{shorthand.Setting}={value}");
            }
        }

        if (given.GetValue(_allowAnonymous))
        {
            settings.Add("--Topics:Auth:AllowAnonymous=true");
        }

        return [.. settings];
    }

    // .NET configuration would silently ignore a misspelt option.
    private static void RefuseStrayWords(ArgumentResult result)
    {
        if (FindStray(result.Tokens.Select(token => token.Value)) is { } stray)
        {
            result.AddError(
                $"'{stray}' is not an option of serve, nor a setting with a value. See: topics serve --help"
            );
        }
    }

    /// <summary>A setting has a colon in its name, and is written as <c>a:b=value</c> or <c>--a:b value</c>.</summary>
    private static string? FindStray(IEnumerable<string> words)
    {
        var remaining = new Queue<string>(words);
        while (remaining.TryDequeue(out var word))
        {
            var name = word.Split('=')[0];
            if (!name.Contains(':'))
            {
                return name;
            }

            if (word.Contains('='))
            {
                continue;
            }

            var nextWordIsValue = name.StartsWith("--", StringComparison.Ordinal) && remaining.Count > 0;
            if (!nextWordIsValue)
            {
                return name;
            }

            remaining.Dequeue();
        }

        return null;
    }

    private sealed record Shorthand(string Setting, Option<string> Option);
}
