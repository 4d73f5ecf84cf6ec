using System.CommandLine;
using System.CommandLine.Parsing;
using Topics.Client;

namespace Topics.Cli.Shell;

/// <summary>What the commands that call a hub share: its address, the token, and cures that name options rather than HTTP.</summary>
internal static class HubCommand
{
    // Enough for a hub that is restarting, and short enough that a wrong address does not look like a hang.
    private static readonly TimeSpan RetryPeriod = TimeSpan.FromSeconds(3);

    public static Argument<string> Topic() => new("topic") { Description = "A name such as orders/eu/42." };

    public static Command Calling(this Command command, Func<ParseResult, TopicsClient, Task> run) =>
        command.Calling(
            async (given, client) =>
            {
                await run(given, client);
                return ExitCodes.Done;
            }
        );

    /// <summary>For a command that chooses its own exit code.</summary>
    public static Command Calling(this Command command, Func<ParseResult, TopicsClient, Task<int>> run)
    {
        var url = new Option<string>("--url")
        {
            Description = "The hub. Default: $TOPICS_URL, or http://localhost:8080",
        };
        var token = new Option<string>("--token")
        {
            Description = "A token, if the hub needs one. Default: $TOPICS_TOKEN",
        };
        command.Add(url);
        command.Add(token);
        command.SetAction(
            (given, _) =>
                RunAsync(
                    given,
                    given.GetValue(url) ?? Variable("TOPICS_URL"),
                    given.GetValue(token) ?? Variable("TOPICS_TOKEN"),
                    run
                )
        );
        return command;
    }

    private static async Task<int> RunAsync(
        ParseResult given,
        string? url,
        string? token,
        Func<ParseResult, TopicsClient, Task<int>> run
    )
    {
        RefuseMisspeltOptions(given);
        var options = new TopicsClientOptions { Token = token, RetryPeriod = RetryPeriod };
        options.Url = url is null ? options.Url : ParseUrl(url);
        using var client = new TopicsClient(options);
        try
        {
            return await run(given, client);
        }
        catch (TopicsException error)
        {
            throw new CommandException(
                Explain(error, options.Url)
                    + (error.StoredCount > 0 ? $" Events stored before that: {error.StoredCount}." : "")
            );
        }
    }

    private static string? Variable(string name) =>
        Environment.GetEnvironmentVariable(name)?.Trim() is { Length: > 0 } value ? value : null;

    // The parser takes an unknown option for an argument, so `publish news --line` would publish "--line".
    private static void RefuseMisspeltOptions(ParseResult given)
    {
        var arguments = given
            .CommandResult.Children.OfType<ArgumentResult>()
            .SelectMany(argument => argument.Tokens)
            .ToList();
        if (
            given
                .Tokens.TakeWhile(token => token.Type != TokenType.DoubleDash)
                .FirstOrDefault(token => arguments.Contains(token) && CommandRunner.LooksLikeOption(token.Value)) is
            { } stray
        )
        {
            throw CommandException.Usage(
                $"{CommandRunner.UnknownOption(stray.Value)} To pass text that starts with a dash, put -- before it."
            );
        }
    }

    private static Uri ParseUrl(string text) =>
        Uri.TryCreate(
            text.Contains("://", StringComparison.Ordinal) ? text : "http://" + text,
            UriKind.Absolute,
            out var url
        ) && url is { Scheme: "http" or "https", Query: "", Fragment: "", UserInfo: "" }
            ? url
            : throw CommandException.Usage(
                "--url or TOPICS_URL must be an address such as http://localhost:8080, with no query or user name."
            );

    private static string Explain(TopicsException error, Uri url) =>
        error switch
        {
            {
                InnerException: HttpRequestException
                {
                    HttpRequestError: HttpRequestError.ConnectionError or HttpRequestError.NameResolutionError
                } cause
            } =>
                $"No hub answers at {url} ({cause.GetBaseException().Message}). Start one with 'topics serve', or give its address with --url or TOPICS_URL.",
            { Code: "token_required" } =>
                "This hub needs a token. Pass --token or set TOPICS_TOKEN; 'topics token' makes one from the hub's key.",
            { Code: "topic_closed" } =>
                "The topic is closed. Use another name, or empty and reopen it with 'topics delete'.",
            _ => error.Message.Replace("?split=lines", "--lines", StringComparison.Ordinal),
        };
}
