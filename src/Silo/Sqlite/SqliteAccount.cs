using Topics.Grains.Log;

namespace Topics.Silo.Sqlite;

/// <summary>
/// The account behind <c>MaxTotalBytes</c>. It is in temporary tables, which are filled from the heads at the start and
/// then change in the same transactions as they do. Used on the worker's thread.
/// </summary>
internal sealed class SqliteAccount
{
    private const string Tables = """
        CREATE TEMP TABLE sizes (name TEXT PRIMARY KEY, bytes INTEGER NOT NULL, oldest INTEGER NOT NULL) WITHOUT ROWID;
        CREATE INDEX temp.sizes_by_age ON sizes (oldest);
        INSERT INTO sizes
            SELECT name, coalesce(json ->> 'bytes', 0), json ->> 'oldestTime'
            FROM (SELECT name, CAST(head AS TEXT) AS json FROM topics)
            WHERE json ->> 'oldestTime' IS NOT NULL;
        CREATE TEMP TABLE total AS SELECT coalesce(sum(bytes), 0) AS bytes FROM sizes;
        """;

    private readonly SqliteFile _file;

    public SqliteAccount(SqliteFile file)
    {
        _file = file;

        // In memory, so that neither a full disk nor a container without a temporary folder stops it.
        file.RunOnce("PRAGMA temp_store = MEMORY");
        file.RunOnce(Tables);
    }

    public void Record(Commit commit)
    {
        var after = commit.After;
        _file.Execute("UPDATE total SET bytes = bytes + ?1", after.Bytes - commit.Before.Bytes);
        if (after.Count > 0)
        {
            _file.Execute("REPLACE INTO sizes VALUES (?1, ?2, ?3)", commit.Topic, after.Bytes, after.OldestTime);
        }
        else
        {
            _file.Execute("DELETE FROM sizes WHERE name = ?1", commit.Topic);
        }
    }

    public Usage Measure(int count)
    {
        var oldest = _file.Rows(
            row => new TopicUsage(row.GetString(0), row.GetInt64(1), row.GetInt64(2)),
            "SELECT name, bytes, oldest FROM sizes ORDER BY oldest LIMIT ?1",
            count
        );
        return new Usage((long)_file.Scalar("SELECT bytes FROM total")!, [.. oldest]);
    }
}
