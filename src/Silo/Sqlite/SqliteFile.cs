using Microsoft.Data.Sqlite;
using Topics.Hosting.Lifetime;

namespace Topics.Silo.Sqlite;

/// <summary>The database of a data directory: locked against other processes, checked, and of a known format.</summary>
internal sealed class SqliteFile : IDisposable
{
    public const string Name = "topics.db";
    public const int Format = 1;

    // "Tpcs" in the file's header.
    private const int ApplicationId = 0x54706373;

    private const string Schema = """
        CREATE TABLE topics (name TEXT PRIMARY KEY, version INTEGER NOT NULL, head BLOB NOT NULL, listed INTEGER NOT NULL, due INTEGER NOT NULL) WITHOUT ROWID;
        CREATE INDEX topics_listed ON topics (name) WHERE listed;
        CREATE INDEX topics_due ON topics (due) WHERE due > 0;
        CREATE TABLE events (
            topic TEXT NOT NULL, time INTEGER NOT NULL, sequence INTEGER NOT NULL, stamp INTEGER NOT NULL, previous_stamp INTEGER NOT NULL,
            name TEXT, retry INTEGER, data BLOB NOT NULL);
        CREATE UNIQUE INDEX events_in_order ON events (topic, time, sequence);
        CREATE TABLE keys (
            topic TEXT NOT NULL, key TEXT NOT NULL, sequence INTEGER NOT NULL, stamp INTEGER NOT NULL, fingerprint INTEGER NOT NULL,
            PRIMARY KEY (topic, key)) WITHOUT ROWID;
        CREATE INDEX keys_by_age ON keys (stamp);
        """;

    private readonly Dictionary<string, SqliteCommand> _commands = [];
    private readonly FileStream _lock;
    private readonly SqliteConnection _connection;

    public SqliteFile(string directory)
    {
        var path = Path.GetFullPath(Path.Combine(directory, Name));
        _lock = Lock(Path.GetDirectoryName(path)!);
        _connection = Connection(path, SqliteOpenMode.ReadWriteCreate);
        try
        {
            var isNew = !File.Exists(path) || IsBlank(path);
            _connection.Open();
            Run(
                _connection,
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 67108864"
            );
            if (isNew)
            {
                Run(
                    _connection,
                    $"BEGIN; {Schema} PRAGMA application_id = {ApplicationId}; PRAGMA user_version = {Format}; COMMIT"
                );
            }
        }
        catch (Exception error)
        {
            Dispose();
            throw error switch
            {
                SqliteException { SqliteErrorCode: SQLitePCL.raw.SQLITE_CORRUPT or SQLitePCL.raw.SQLITE_NOTADB } =>
                    Damaged(path),
                SqliteException => new StartException(
                    $"Cannot open {path}. {error.Message} Check its permissions and the free space."
                ),
                _ => new StartException(error.Message),
            };
        }
    }

    public bool InTransaction => SQLitePCL.raw.sqlite3_get_autocommit(_connection.Handle) == 0;

    /// <summary>A statement that is prepared once, with its parameters <c>?1</c>, <c>?2</c> and so on set to the values.</summary>
    public SqliteCommand Command(string sql, params ReadOnlySpan<object?> values)
    {
        if (!_commands.TryGetValue(sql, out var command))
        {
            _commands[sql] = command = _connection.CreateCommand();
            command.CommandText = sql;
            for (var number = 1; number <= values.Length; number++)
            {
                command.Parameters.Add(new() { ParameterName = $"?{number}" });
            }
        }

        for (var index = 0; index < values.Length; index++)
        {
            command.Parameters[index].Value = values[index] ?? DBNull.Value;
        }

        return command;
    }

    public void Dispose()
    {
        _connection.Dispose();
        _lock.Dispose();
    }

    private static SqliteConnection Connection(string path, SqliteOpenMode mode) =>
        new(
            new SqliteConnectionStringBuilder
            {
                DataSource = path,
                Mode = mode,
                Pooling = false,
                DefaultTimeout = 2,
            }.ToString()
        );

    private static object? Run(SqliteConnection connection, string sql)
    {
        using var command = connection.CreateCommand();
        command.CommandText = sql;
        return command.ExecuteScalar();
    }

    private static FileStream Lock(string directory)
    {
        var path = Path.Combine(directory, "lock");
        try
        {
            Directory.CreateDirectory(directory);
            return new(path, FileMode.OpenOrCreate, FileAccess.Read, FileShare.None);
        }
        catch (IOException) when (File.Exists(path))
        {
            throw new StartException(
                $"Another hub is using {directory}. Stop it, or give this one its own Topics:DataDirectory. To run several nodes, set Topics:Redis."
            );
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new StartException(
                $"Cannot write to {directory}. Set Topics:DataDirectory to a folder that this user can write to. {error.Message}"
            );
        }
    }

    // Read-only, so that a file which is refused stays exactly as it was.
    private static bool IsBlank(string path)
    {
        using var connection = Connection(path, SqliteOpenMode.ReadOnly);
        connection.Open();
        if (Run(connection, "PRAGMA user_version") is long format and > Format)
        {
            throw new StartException(
                $"{path} has format {format}, which is newer than this hub's format {Format}. Upgrade the hub. The file was not changed."
            );
        }

        if (Run(connection, "SELECT count(*) FROM sqlite_schema") is 0L)
        {
            return true;
        }

        return
            Run(connection, "PRAGMA application_id") is (long)ApplicationId
            && Run(connection, "PRAGMA quick_check(1)") is "ok"
            ? false
            : throw Damaged(path);
    }

    private static StartException Damaged(string path) =>
        new(
            $"{path} is damaged or is not a Topics store. It was not changed. Restore it from a backup, or move the folder away to start empty."
        );
}
