using System.CommandLine;
using Microsoft.AspNetCore.Builder;
using Topics.Gateway;
using Topics.Hosting.Startup;
using Topics.Silo;

namespace Topics.Cli.Serve;

/// <summary>A silo and a gateway in one process.</summary>
internal static class ServeCommand
{
    public static Command Create()
    {
        (Option<string> Flag, string Key)[] settings =
        [
            (new("--urls") { Description = "Where to listen. Default: http://localhost:8080" }, "urls"),
            (
                new("--data")
                {
                    Description = "Folder of the embedded store. Default: topics-data",
                    HelpName = "folder",
                },
                "Topics:DataDirectory"
            ),
            (
                new("--redis") { Description = "Run as a node of the cluster on this Redis.", HelpName = "address" },
                "Topics:Redis"
            ),
            (
                new("--max-events") { Description = "Events kept for each topic. Default: 10000", HelpName = "count" },
                "Topics:Retention:MaxEvents"
            ),
            (
                new("--max-age") { Description = "How long events are kept. Default: 24h", HelpName = "duration" },
                "Topics:Retention:MaxAge"
            ),
            (
                new("--origins")
                {
                    Description = "Pages that may call the hub, comma-separated. Default: those on localhost",
                    HelpName = "list",
                },
                "Topics:Cors:Origins"
            ),
        ];
        var anonymous = new Option<bool>("--allow-anonymous")
        {
            Description = "Listen beyond loopback without requiring tokens.",
        };
        var others = new Argument<string[]>("settings")
        {
            Description = "Any other setting, such as --Topics:Stream:Heartbeat=5s",
        };
        var command = new Command(
            "serve",
            "Run a hub.\n\nExample:\n  topics serve --urls http://localhost:9000 --data /var/lib/topics"
        )
        {
            anonymous,
            others,
        };
        foreach (var (flag, _) in settings)
        {
            command.Add(flag);
        }

        others.Validators.Add(result =>
        {
            if (FindStray([.. result.Tokens.Select(token => token.Value)]) is { } stray)
            {
                result.AddError(
                    $"'{stray}' is not an option of serve, nor a setting with a value. See: topics serve --help"
                );
            }
        });
        command.SetAction(
            (given, _) =>
                HubHost.RunAsync(
                    [
                        .. given.GetValue(others) ?? [],
                        .. settings
                            .Where(setting => given.GetValue(setting.Flag) is not null)
                            .Select(setting => $"--{setting.Key}={given.GetValue(setting.Flag)}"),
                        .. given.GetValue(anonymous) ? ["--Topics:Auth:AllowAnonymous=true"] : Array.Empty<string>(),
                    ],
                    builder => Banner.ShowWhenReady(Build(builder))
                )
        );
        return command;
    }

    public static WebApplication Build(WebApplicationBuilder builder) =>
        builder.AddTopicsSilo().AddTopicsGateway().Build().MapTopicsGateway();

    // .NET configuration would swallow a misspelt flag. Settings are told apart by the colon in their names.
    private static string? FindStray(string[] words)
    {
        for (var index = 0; index < words.Length; index++)
        {
            var (name, hasValue) = (words[index].Split('=')[0], words[index].Contains('='));
            if (
                !name.Contains(':')
                || (!hasValue && (!name.StartsWith("--", StringComparison.Ordinal) || ++index == words.Length))
            )
            {
                return name;
            }
        }

        return null;
    }
}
