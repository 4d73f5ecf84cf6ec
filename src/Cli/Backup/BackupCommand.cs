using System.CommandLine;
using Topics.Cli.Shell;
using Topics.Hosting.Settings;
using Topics.Hosting.Startup;
using Topics.Silo.Sqlite;

namespace Topics.Cli.Backup;

/// <summary>Copies the embedded store, which it finds by the same settings as <c>topics serve</c>.</summary>
internal static class BackupCommand
{
    private const string Description = """
        Copy the embedded store, even while the hub runs.

        To restore the copy, put it in an empty data directory as topics.db.

        Example:
          topics backup copy.db --data /var/lib/topics
        """;

    public static Command Create()
    {
        var file = new Argument<string>("file") { Description = "Where to write the copy. It must not exist yet." };
        var data = new Option<string>("--data", "--Topics:DataDirectory")
        {
            Description = "Folder of the embedded store. Default: topics-data",
            HelpName = "folder",
        };
        var command = new Command("backup", Description) { file, data };
        command.SetAction(given => Run(given.GetRequiredValue(file), given.GetValue(data)));
        return command;
    }

    private static void Run(string file, string? data)
    {
        if (UsageMistakes.LooksLikeOption(file))
        {
            throw CommandException.Usage(UsageMistakes.UnknownOption(file));
        }

        var settings = HubSettings.Read(HubHost.CreateBuilder([]).Configuration);
        if (data is null && settings.Cluster.Redis is not null)
        {
            throw new CommandException(
                "Topics:Redis is set, so the hub's data is in Redis. Back that up with redis-cli --rdb; "
                    + "see docs/operations.md."
            );
        }

        SqliteBackup.Write(data ?? settings.DataDirectory, file);
    }
}
