using System.CommandLine;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;

namespace Topics.Cli.Shell;

/// <summary>A command cannot go on. The message names the cause and the cure.</summary>
internal sealed class CommandException(string message, int exitCode = ExitCodes.Failed) : Exception(message)
{
    public int ExitCode => exitCode;

    public static CommandException Usage(string message) => new(message, ExitCodes.Usage);
}

internal static class ExitCodes
{
    public const int Done = 0,
        Failed = 1,
        Usage = 2,
        CutOff = 3;
}

/// <summary>Runs the command that was asked for, and turns any failure into one line and an exit code.</summary>
internal static class CommandRunner
{
    public static async Task<int> RunAsync(RootCommand root, string[] args)
    {
        // Without response files, since a message may start with @.
        var given = root.Parse(
            args switch
            {
                [] => ["--help"],
                ["help", .. var rest] => [.. rest, "--help"],
                _ => args,
            },
            new() { ResponseFileTokenReplacer = null }
        );

        // The list of commands has a line for each. Examples are for a command's own help.
        foreach (var other in root.Subcommands.Where(command => command != given.CommandResult.Command))
        {
            other.Description = other.Description?.Split('\n')[0];
        }

        try
        {
            if (given.Action is ParseErrorAction)
            {
                throw CommandException.Usage(
                    given.UnmatchedTokens is [var stray, ..] ? DescribeStray(given, stray) : given.Errors[0].Message
                );
            }

            // The hub handles signals itself, and needs longer to stop than System.CommandLine would wait. For the other
            // commands the default is right: the process ends at once, and the hub sees an upload as cut off.
            return await given.InvokeAsync(
                new() { ProcessTerminationTimeout = null, EnableDefaultExceptionHandler = false }
            );
        }
        catch (Exception error)
        {
            var code = (error as CommandException)?.ExitCode ?? ExitCodes.Failed;
            var help =
                given.CommandResult.Command == root
                    ? "topics --help"
                    : $"topics {given.CommandResult.Command.Name} --help";
            Output.Report(
                code == ExitCodes.Usage && !error.Message.EndsWith(help, StringComparison.Ordinal)
                    ? $"{error.Message} See: {help}"
                    : error.Message
            );
            return code;
        }
    }

    public static bool LooksLikeOption(string word) =>
        word.TrimStart('-') is [var first, ..]
        && char.IsAsciiLetter(first)
        && word.AsSpan().IndexOfAnyExcept('-') is 1 or 2;

    // Without what follows '=', which may be a secret.
    public static string UnknownOption(string word) => $"There is no option {word.Split('=')[0]}.";

    private static string DescribeStray(ParseResult given, string stray) =>
        given.CommandResult.Command is RootCommand || stray == given.Tokens[0].Value
            ? $"'{stray.Split('=')[0]}' is not a command. The command comes first, and its options after it."
        : given.Tokens.FirstOrDefault(token => token.Type == TokenType.Argument && LooksLikeOption(token.Value))
            is { } option
            ? UnknownOption(option.Value)
        : $"'{stray}' is one argument too many. Put quotes round text that has spaces.";
}
