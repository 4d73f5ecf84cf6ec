using Microsoft.Data.Sqlite;
using Topics.Hosting.Lifetime;

namespace Topics.Silo.Sqlite;

/// <summary>Copies an embedded store, which a hub in another process may be using.</summary>
internal static class SqliteBackup
{
    /// <summary>The target appears only once it is whole, and never replaces a file.</summary>
    public static void Write(string directory, string target)
    {
        var source = Path.GetFullPath(Path.Combine(directory, SqliteFile.Name));
        if (!File.Exists(source))
        {
            throw new StartException($"There is no store at {source}. Give the hub's data directory with --data.");
        }

        if (Path.Exists(target))
        {
            throw new StartException($"{target} exists already. Give the name of a new file.");
        }

        var unfinished = Path.GetFullPath($"{target}.{Environment.ProcessId}.partial");
        try
        {
            Copy(source, unfinished);
            Mark(unfinished, source);
            File.Move(unfinished, target);
        }
        catch (Exception error) when (error is SqliteException or IOException or UnauthorizedAccessException)
        {
            throw new StartException(
                $"Cannot copy {source} to {target}. {error.Message} "
                    + "Check that the folder exists, may be written to and has room."
            );
        }
        finally
        {
            if (File.Exists(unfinished))
            {
                File.Delete(unfinished);
            }
        }
    }

    // VACUUM INTO reads one snapshot. SQLite's backup interface starts again at each write, and may never finish.
    private static void Copy(string source, string target)
    {
        using var connection = SqliteFile.Connect(source, SqliteOpenMode.ReadOnly);
        connection.Open();
        using var command = connection.CreateCommand();
        command.CommandText = "VACUUM INTO $target";
        command.Parameters.AddWithValue("$target", target);
        command.ExecuteNonQuery();
    }

    // The commit of the mark also syncs the whole copy to disk.
    private static void Mark(string copy, string source)
    {
        using var connection = SqliteFile.Connect(copy, SqliteOpenMode.ReadWrite);
        connection.Open();
        if (SqliteSchema.CheckIfBlank(connection, source))
        {
            throw SqliteSchema.Damaged(source);
        }

        SqliteSchema.CheckPages(connection, source);
        SqliteSchema.MarkAsRestored(connection);
    }
}
