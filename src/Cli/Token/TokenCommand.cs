using System.CommandLine;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;
using Topics.Cli.Shell;
using Topics.Grains.Names;
using Topics.Hosting.Settings;
using Topics.Hosting.Startup;
using Topics.Text;

namespace Topics.Cli.Token;

/// <summary>Mints a token from the hub's own settings. It calls no hub.</summary>
internal static class TokenCommand
{
    private const string Description = """
        Print a token, signed with the first key in Topics:Auth:Key.
        Settings come from appsettings.json, the environment and the arguments, as they do for serve.

        Example:
          topics token --subscribe 'orders/*' --publish chat --expires 1h
        """;

    public static Command Create()
    {
        var subscribe = new Option<string[]>("--subscribe")
        {
            Description = "Allow reading a name, prefix/* or *. Repeatable.",
            HelpName = "pattern",
        };
        var publish = new Option<string[]>("--publish")
        {
            Description = "Allow publishing to and closing a name, prefix/* or *. Repeatable.",
            HelpName = "pattern",
        };
        var admin = new Option<bool>("--admin") { Description = "Allow everything.", Arity = ArgumentArity.Zero };
        var metrics = new Option<bool>("--metrics")
        {
            Description = "Allow reading /metrics.",
            Arity = ArgumentArity.Zero,
        };
        var subject = new Option<string>("--subject")
        {
            Description = "Who the token is for: its sub claim.",
            HelpName = "name",
        };
        var expires = new Option<string>("--expires")
        {
            Description = "How long it lasts. Default: 1h",
            HelpName = "duration",
        };
        var settings = new Argument<string[]>("settings")
        {
            Description = "Settings of the hub, such as --Topics:Auth:Audience=topics",
        };
        var command = new Command("token", Description)
        {
            subscribe,
            publish,
            admin,
            metrics,
            subject,
            expires,
            settings,
        };
        command.SetAction(given =>
        {
            var overrides = CheckSettings(given.GetValue(settings) ?? []);
            string[] grants =
            [
                .. Grants("subscribe", given.GetValue(subscribe)),
                .. Grants("publish", given.GetValue(publish)),
                .. new[] { admin, metrics }
                    .Where(flag => given.GetValue(flag))
                    .Select(flag => flag.Name.TrimStart('-')),
            ];
            Output.Print(Mint(grants, given.GetValue(subject), given.GetValue(expires) ?? "1h", overrides));
        });
        return command;
    }

    private static string[] CheckSettings(string[] words) =>
        Array.Find(words, word => word.Split('=') is not [var name, _, ..] || !name.Contains(':')) switch
        {
            null => words,
            var word when word.Contains(':') && word.StartsWith('-') => throw CommandException.Usage(
                "Write a setting as --Topics:Name=value."
            ),
            var word when CommandRunner.LooksLikeOption(word) => throw CommandException.Usage(
                CommandRunner.UnknownOption(word)
            ),
            var word => throw CommandException.Usage(
                $"'{word}' belongs to no option. Repeat the option for each pattern, and put quotes round one that has a *."
            ),
        };

    private static IEnumerable<string> Grants(string verb, string[]? patterns) =>
        (patterns ?? []).Select(pattern =>
            TopicPattern.Parse(pattern) is null
                ? throw CommandException.Usage($"--{verb} is '{pattern}', but must be a topic name, prefix/* or *.")
                : $"{verb}:{pattern}"
        );

    private static string Mint(string[] grants, string? subject, string expires, string[] overrides)
    {
        if (grants.Length == 0)
        {
            throw CommandException.Usage(
                "Say what the token allows, with --subscribe, --publish, --admin or --metrics."
            );
        }

        if (Units.ParseDuration(expires) is not { TotalSeconds: >= 1 } lifetime)
        {
            throw CommandException.Usage(
                $"--expires is '{expires}', but must be a second or more, with its unit: 15s, 10m, 24h or 7d."
            );
        }

        var access = HubSettings.Read(HubHost.CreateBuilder(overrides).Configuration).Access;
        if (access.Keys is not [var key, ..])
        {
            throw new CommandException(
                "There is no key to sign with. Set Topics__Auth__Key to the hub's key, or run this in the folder of its appsettings.json."
            );
        }

        var now = DateTime.UtcNow;
        Dictionary<string, object> claims = new() { ["scope"] = string.Join(' ', grants.Distinct()) };
        if (subject is not null)
        {
            claims["sub"] = subject;
        }

        // With no nbf claim, so that a hub whose clock is behind accepts it at once.
        return new JsonWebTokenHandler { SetDefaultTimesOnTokenCreation = false }.CreateToken(
            new SecurityTokenDescriptor
            {
                Claims = claims,
                Issuer = access.Issuer,
                Audience = access.Audience,
                IssuedAt = now,
                Expires = now + lifetime,
                SigningCredentials = new(new SymmetricSecurityKey(key), SecurityAlgorithms.HmacSha256),
            }
        );
    }
}
