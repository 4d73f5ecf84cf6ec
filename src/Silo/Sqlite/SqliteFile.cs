using Microsoft.Data.Sqlite;
using SQLitePCL;
using Topics.Hosting.Lifetime;

namespace Topics.Silo.Sqlite;

/// <summary>
/// The database of a data directory: locked against other hubs, checked, and of a known format. Not thread-safe: once
/// it is open, only the <see cref="SqliteWorker"/> uses it.
/// </summary>
internal sealed class SqliteFile : IDisposable
{
    public const string Name = "topics.db";

    private const int BusySeconds = 2;

    // A write-ahead log that a burst has grown is cut back to this.
    private const int LargestIdleLog = 64 << 20;

    private readonly Dictionary<string, SqliteCommand> _commands = [];
    private readonly FileStream _lock;
    private readonly SqliteConnection _connection;
    private readonly ulong? _inode;

    public SqliteFile(string directory)
    {
        Path = System.IO.Path.GetFullPath(System.IO.Path.Combine(directory, Name));
        Directory = System.IO.Path.GetDirectoryName(Path)!;
        _lock = Lock(Directory);
        _connection = Connect(Path, SqliteOpenMode.ReadWriteCreate);
        try
        {
            Open();
            _inode = CleanStop.InodeOf(Path);
        }
        catch (Exception error)
        {
            Dispose();
            throw ExplainOpening(error, Path);
        }
    }

    public string Path { get; }

    public string Directory { get; }

    /// <summary>The connection is not open yet.</summary>
    public static SqliteConnection Connect(string path, SqliteOpenMode mode)
    {
        var settings = new SqliteConnectionStringBuilder
        {
            DataSource = path,
            Mode = mode,
            Pooling = false,
            DefaultTimeout = BusySeconds,
        };
        return new SqliteConnection(settings.ToString());
    }

    public static StartException ExplainOpening(Exception error, string path) =>
        error switch
        {
            SqliteException { SqliteErrorCode: raw.SQLITE_CORRUPT or raw.SQLITE_NOTADB } => SqliteSchema.Damaged(path),
            SqliteException => new StartException(
                $"Cannot open {path}. {error.Message} Check its permissions and the free space."
            ),
            _ => new StartException(error.Message),
        };

    /// <summary>Returns the number of rows changed. The values are the parameters ?1, ?2 and so on.</summary>
    public int Execute(string sql, params ReadOnlySpan<object?> values) => Prepare(sql, values).ExecuteNonQuery();

    public object? Scalar(string sql, params ReadOnlySpan<object?> values) => Prepare(sql, values).ExecuteScalar();

    public SqliteDataReader Read(string sql, params ReadOnlySpan<object?> values) =>
        Prepare(sql, values).ExecuteReader();

    public List<T> Rows<T>(Func<SqliteDataReader, T> read, string sql, params ReadOnlySpan<object?> values)
    {
        using var row = Read(sql, values);
        List<T> rows = [];
        while (row.Read())
        {
            rows.Add(read(row));
        }

        return rows;
    }

    /// <summary>Runs statements that are needed once, and so are not kept prepared.</summary>
    public object? RunOnce(string sql) => _connection.Run(sql);

    /// <summary>Does all of the work or none, and returns once it is on disk.</summary>
    public void InTransaction(Action work)
    {
        try
        {
            Execute("BEGIN IMMEDIATE");
            work();
            Execute("COMMIT");
        }
        finally
        {
            // After some errors SQLite has already rolled back by itself.
            if (raw.sqlite3_get_autocommit(_connection.Handle) == 0)
            {
                Execute("ROLLBACK");
            }
        }
    }

    /// <summary>The same, but the work is sure to be on disk only after the next transaction that syncs.</summary>
    public void InUnsyncedTransaction(Action work)
    {
        RunOnce("PRAGMA synchronous = NORMAL");
        try
        {
            InTransaction(work);
        }
        finally
        {
            RunOnce("PRAGMA synchronous = FULL");
        }
    }

    /// <summary>Like <see cref="Dispose"/>, but the next start need not check the whole file.</summary>
    public void CloseAsSound()
    {
        _connection.Dispose();

        // Somebody may have put another file in its place meanwhile.
        if (CleanStop.InodeOf(Path) == _inode)
        {
            CleanStop.Record(Path);
        }

        _lock.Dispose();
    }

    public void Dispose()
    {
        _connection.Dispose();
        _lock.Dispose();
    }

    private static FileStream Lock(string directory)
    {
        var path = System.IO.Path.Combine(directory, "lock");
        try
        {
            System.IO.Directory.CreateDirectory(directory);
            return new FileStream(path, FileMode.OpenOrCreate, FileAccess.Read, FileShare.None);
        }
        catch (IOException) when (File.Exists(path))
        {
            throw new StartException(
                $"Another hub is using {directory}. Stop it, or give this one its own Topics:DataDirectory. "
                    + "To run several nodes, set Topics:Redis."
            );
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new StartException(
                $"Cannot write to {directory}. Set Topics:DataDirectory to a folder that this user can write to. "
                    + error.Message
            );
        }
    }

    private void Open()
    {
        // Opening may need room, which this gives back even on a full disk.
        Ballast.Drop(Directory);
        var isAsLeft = CleanStop.Take(Path);
        var isNew = !File.Exists(Path) || CheckIfBlank(isAsLeft);
        _connection.Open();
        if (isNew)
        {
            // This must come before anything is written. It lets the file shrink.
            RunOnce("PRAGMA auto_vacuum = INCREMENTAL");
        }

        RunOnce($"PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = {LargestIdleLog}");
        if (isNew)
        {
            SqliteSchema.Create(_connection);
        }
    }

    // Read-only, so that a file which is refused stays exactly as it was.
    private bool CheckIfBlank(bool isAsLeft)
    {
        using var connection = Connect(Path, SqliteOpenMode.ReadOnly);
        connection.Open();
        var isBlank = SqliteSchema.CheckIfBlank(connection, Path);
        if (!isAsLeft)
        {
            SqliteSchema.CheckPages(connection, Path);
        }

        return isBlank;
    }

    private SqliteCommand Prepare(string sql, ReadOnlySpan<object?> values)
    {
        if (!_commands.TryGetValue(sql, out var command))
        {
            command = _connection.CreateCommand();
            command.CommandText = sql;
            for (var number = 1; number <= values.Length; number++)
            {
                command.Parameters.Add(new SqliteParameter { ParameterName = $"?{number}" });
            }

            _commands[sql] = command;
        }

        for (var index = 0; index < values.Length; index++)
        {
            command.Parameters[index].Value = values[index] ?? DBNull.Value;
        }

        return command;
    }
}
