namespace Topics.Cli.Shell;

/// <summary>A command cannot go on. The message says what is wrong and how to put it right.</summary>
internal sealed class CommandException(string message, int exitCode = ExitCodes.Failed) : Exception(message)
{
    public int ExitCode => exitCode;

    /// <summary>The mistake is in the command line itself.</summary>
    public static CommandException Usage(string message) => new(message, ExitCodes.Usage);
}
