using System.CommandLine;
using System.CommandLine.Parsing;

namespace Topics.Cli.Shell;

/// <summary>Finds and describes mistakes in a command line.</summary>
internal static class UsageMistakes
{
    /// <summary>Says in one line why the command line could not be parsed.</summary>
    public static string Describe(ParseResult given)
    {
        if (given.UnmatchedTokens is not [var stray, ..])
        {
            return given.Errors[0].Message;
        }

        if (given.CommandResult.Command is RootCommand || stray == given.Tokens[0].Value)
        {
            return $"'{WithoutValue(stray)}' is not a command. The command comes first, and its options after it.";
        }

        var unknownOption = given.Tokens.FirstOrDefault(token =>
            token.Type == TokenType.Argument && LooksLikeOption(token.Value)
        );
        if (unknownOption is not null)
        {
            return UnknownOption(unknownOption.Value);
        }

        return $"'{stray}' is one argument too many. Put quotes round text that has spaces.";
    }

    /// <summary>
    /// The parser takes an unknown option for an argument, so <c>publish news --line</c> would publish "--line".
    /// </summary>
    public static void RefuseMisspeltOptions(ParseResult given)
    {
        var argumentTokens = given
            .CommandResult.Children.OfType<ArgumentResult>()
            .SelectMany(argument => argument.Tokens)
            .ToList();
        foreach (var token in given.Tokens.TakeWhile(token => token.Type != TokenType.DoubleDash))
        {
            if (argumentTokens.Contains(token) && LooksLikeOption(token.Value))
            {
                throw CommandException.Usage(
                    $"{UnknownOption(token.Value)} To pass text that starts with a dash, put -- before it."
                );
            }
        }
    }

    /// <summary>Whether the word starts with one or two dashes and then a letter. A negative number does not.</summary>
    public static bool LooksLikeOption(string word)
    {
        var name = word.TrimStart('-');
        var dashes = word.Length - name.Length;
        return dashes is 1 or 2 && name.Length > 0 && char.IsAsciiLetter(name[0]);
    }

    public static string UnknownOption(string word) => $"There is no option {WithoutValue(word)}.";

    // What follows '=' may be a secret, so it is never printed.
    private static string WithoutValue(string word) => word.Split('=')[0];
}
