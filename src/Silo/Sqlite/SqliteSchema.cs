using Microsoft.Data.Sqlite;
using Topics.Hosting.Lifetime;

namespace Topics.Silo.Sqlite;

/// <summary>The store format on SQLite.</summary>
internal static class SqliteSchema
{
    /// <summary>The format of a store that has had a journal.</summary>
    public const int Format = 2;

    // Until then version 0.1 can use the store too.
    private const int FirstFormat = 1;

    // "Tpcs" in the file's header.
    private const long ApplicationId = 0x54706373;

    private const string Tables = """
        CREATE TABLE topics (
            name TEXT PRIMARY KEY, version INTEGER NOT NULL, head BLOB NOT NULL,
            listed INTEGER NOT NULL, due INTEGER NOT NULL) WITHOUT ROWID;
        CREATE INDEX topics_listed ON topics (name) WHERE listed;
        CREATE INDEX topics_due ON topics (due) WHERE due > 0;
        CREATE TABLE events (
            topic TEXT NOT NULL, time INTEGER NOT NULL, sequence INTEGER NOT NULL, stamp INTEGER NOT NULL,
            previous_stamp INTEGER NOT NULL, name TEXT, retry INTEGER, data BLOB NOT NULL);
        CREATE UNIQUE INDEX events_in_order ON events (topic, time, sequence);
        CREATE TABLE keys (
            topic TEXT NOT NULL, key TEXT NOT NULL, sequence INTEGER NOT NULL, stamp INTEGER NOT NULL,
            fingerprint INTEGER NOT NULL, PRIMARY KEY (topic, key)) WITHOUT ROWID;
        CREATE INDEX keys_by_age ON keys (stamp);
        """;

    // In a run, "last" is its last sequence number in the journal, and the columns from "topic" on are its publication.
    // The table of serials has one row.
    private const string JournalTables = """
        ALTER TABLE events ADD COLUMN serial INTEGER;
        CREATE TABLE serials (last INTEGER NOT NULL, epoch INTEGER NOT NULL, lost_after INTEGER NOT NULL);
        CREATE TABLE journals (
            pattern TEXT PRIMARY KEY, sequence INTEGER NOT NULL, stamp INTEGER NOT NULL, until INTEGER NOT NULL,
            max_events INTEGER NOT NULL) WITHOUT ROWID;
        CREATE INDEX journals_by_end ON journals (until);
        CREATE TABLE runs (
            pattern TEXT NOT NULL, last INTEGER NOT NULL, previous_stamp INTEGER NOT NULL,
            first_serial INTEGER NOT NULL, topic TEXT NOT NULL, sequence INTEGER NOT NULL, stamp INTEGER NOT NULL,
            count INTEGER NOT NULL, bytes INTEGER NOT NULL, ending INTEGER NOT NULL,
            PRIMARY KEY (pattern, last)) WITHOUT ROWID;
        """;

    // Only a store that has been restored from a backup has this table. It has one row.
    private const string StateTable = """
        CREATE TABLE IF NOT EXISTS state (epoch INTEGER NOT NULL, restored INTEGER NOT NULL);
        INSERT INTO state SELECT 0, 0 WHERE NOT EXISTS (SELECT 1 FROM state);
        """;

    public static object? Run(this SqliteConnection connection, string sql)
    {
        using var command = connection.CreateCommand();
        command.CommandText = sql;
        return command.ExecuteScalar();
    }

    public static void Create(SqliteConnection connection) =>
        connection.Run(
            $"BEGIN; {Tables} PRAGMA application_id = {ApplicationId}; PRAGMA user_version = {FirstFormat}; COMMIT"
        );

    public static bool HasJournals(SqliteFile file) => (long)file.RunOnce("PRAGMA user_version")! > FirstFormat;

    /// <summary>Must run in a transaction. It rewrites no row, so it is quick however large the store is.</summary>
    public static void AddJournals(SqliteFile file, long epoch)
    {
        file.RunOnce($"{JournalTables} PRAGMA user_version = {Format}");
        file.Execute("INSERT INTO serials VALUES (0, ?1, 0)", epoch);
    }

    /// <summary>Returns whether the database is empty. Refuses one that is not, unless it is a store.</summary>
    public static bool CheckIfBlank(SqliteConnection connection, string path)
    {
        var format = (long)connection.Run("PRAGMA user_version")!;
        if (format > Format)
        {
            throw new StartException(
                $"{path} has format {format}, which is newer than this hub's format {Format}. "
                    + "Upgrade the hub. The file was not changed."
            );
        }

        if (connection.Run("SELECT count(*) FROM sqlite_schema") is 0L)
        {
            return true;
        }

        if (connection.Run("PRAGMA application_id") is not ApplicationId)
        {
            throw Damaged(path);
        }

        return false;
    }

    /// <summary>Refuses a damaged store. It reads the whole file.</summary>
    public static void CheckPages(SqliteConnection connection, string path)
    {
        if (connection.Run("PRAGMA quick_check(1)") is not "ok")
        {
            throw Damaged(path);
        }
    }

    public static StartException Damaged(string path) =>
        new(
            $"{path} is damaged or is not a Topics store. It was not changed. "
                + "Restore it from a backup, or move the folder away to start empty."
        );

    /// <summary>Marks a backup, so that each hub that starts on it records a loss of its own.</summary>
    public static void MarkAsRestored(SqliteConnection copy) =>
        copy.Run($"BEGIN; {StateTable} UPDATE state SET restored = 1; COMMIT");

    /// <summary>
    /// Returns the store's epoch. That is a new one if the file is a backup that no hub has used yet.
    /// </summary>
    public static (long Epoch, bool IsNew) TakeEpoch(SqliteFile file, long now)
    {
        if (file.RunOnce("SELECT 1 FROM sqlite_schema WHERE name = 'state'") is null)
        {
            return (0, false);
        }

        var isNew = file.Execute("UPDATE state SET epoch = max(?1, epoch + 1), restored = 0 WHERE restored", now) > 0;
        return ((long)file.RunOnce("SELECT epoch FROM state")!, isNew);
    }
}
