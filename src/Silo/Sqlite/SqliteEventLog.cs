using Microsoft.Data.Sqlite;
using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Silo.Sqlite;

internal sealed class SqliteEventLog(SqliteWorker worker) : IEventLog, IDisposable
{
    public static SqliteEventLog Open(string directory) => new(new(new(directory)));

    public Task<TopicHead> LoadAsync(string topic) =>
        worker.ReadAsync(file =>
            file.Command("SELECT head FROM topics WHERE name = ?1", topic).ExecuteScalar() is byte[] json
                ? TopicHead.FromJson(json)
                : TopicHead.Absent
        );

    public Task<bool> CommitAsync(Commit commit) =>
        worker.WriteAsync(file =>
        {
            var (topic, after) = (commit.Topic, commit.After);
            if (!ReplaceHead(file, topic, commit.Before, after))
            {
                return false;
            }

            if (commit.Trims)
            {
                var (time, sequence) = after.Exists ? (after.Base.Time, after.Base.Sequence) : (long.MaxValue, 0);
                file.Command(
                        "DELETE FROM events WHERE topic = ?1 AND (time, sequence) <= (?2, ?3)",
                        topic,
                        time,
                        sequence
                    )
                    .ExecuteNonQuery();
            }

            foreach (var (position, previous, data, name, retry, _) in commit.Events)
            {
                file.Command(
                        "INSERT INTO events VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)",
                        topic,
                        position.Time,
                        position.Sequence,
                        position.Stamp,
                        previous,
                        name,
                        retry,
                        data
                    )
                    .ExecuteNonQuery();
            }

            foreach (var (key, position, fingerprint) in commit.Keys)
            {
                file.Command(
                        "REPLACE INTO keys VALUES (?1, ?2, ?3, ?4, ?5)",
                        topic,
                        key,
                        position.Sequence,
                        position.Stamp,
                        fingerprint
                    )
                    .ExecuteNonQuery();
            }

            return true;
        });

    public Task<TopicEvent[]> ReadAsync(string topic, Position from, int count) =>
        worker.ReadAsync(file =>
        {
            var query = file.Command(
                "SELECT sequence, stamp, previous_stamp, data, name, retry FROM events WHERE topic = ?1 AND (time, sequence) >= (?2, ?3) ORDER BY time, sequence LIMIT ?4",
                topic,
                from.Time,
                from.Sequence,
                count
            );
            using var row = query.ExecuteReader();
            List<TopicEvent> events = [];
            for (var bytes = 0; bytes < Page.MaxBytes && row.Read(); bytes += events[^1].Data.Length)
            {
                events.Add(
                    new(
                        new(row.GetInt64(0), row.GetInt64(1)),
                        row.GetInt64(2),
                        (byte[])row[3],
                        row[4] as string,
                        (int?)(row[5] as long?)
                    )
                );
            }

            return events.ToArray();
        });

    public Task<KeyRecord[]> FindKeysAsync(string topic, string[] keys) =>
        worker.ReadAsync(file =>
            keys.SelectMany(key =>
                    Rows(
                        file.Command(
                            "SELECT sequence, stamp, fingerprint FROM keys WHERE topic = ?1 AND key = ?2",
                            topic,
                            key
                        ),
                        row => new KeyRecord(key, new(row.GetInt64(0), row.GetInt64(1)), row.GetInt64(2))
                    )
                )
                .ToArray()
        );

    public Task<string[]> ListAsync(string prefix, string after, int count) =>
        worker.ReadAsync(file =>
            Rows(
                    file.Command(
                        "SELECT name FROM topics INDEXED BY topics_listed WHERE listed AND name >= max(?1, ?2) AND name <> ?2 ORDER BY name LIMIT ?3",
                        prefix,
                        after,
                        count
                    ),
                    Name
                )
                .TakeWhile(name => name.StartsWith(prefix, StringComparison.Ordinal))
                .ToArray()
        );

    public Task<string[]> FindDueAsync(long now, int count) =>
        worker.WriteAsync(file =>
        {
            var expired = Position.At(now - (long)KeyRecord.Lifetime.TotalMilliseconds).Stamp;
            file.Command(
                    "DELETE FROM keys WHERE (topic, key) IN (SELECT topic, key FROM keys WHERE stamp < ?1 LIMIT 100000)",
                    expired
                )
                .ExecuteNonQuery();
            return Rows(
                    file.Command(
                        "SELECT name FROM topics WHERE due > 0 AND due <= ?1 ORDER BY due LIMIT ?2",
                        now,
                        count
                    ),
                    Name
                )
                .ToArray();
        });

    // The file is locked, so it cannot go back in time under a running hub.
    public Task<long> ProbeAsync() => worker.ReadAsync(_ => 0L);

    public void Dispose() => worker.Dispose();

    private static bool ReplaceHead(SqliteFile file, string topic, TopicHead before, TopicHead after)
    {
        if (!before.Exists && !after.Exists)
        {
            return file.Command("SELECT 1 FROM topics WHERE name = ?1", topic).ExecuteScalar() is null;
        }

        var command =
            !after.Exists ? file.Command("DELETE FROM topics WHERE name = ?1 AND version = ?2", topic, before.Version)
            : !before.Exists
                ? file.Command(
                    "INSERT OR IGNORE INTO topics VALUES (?1, ?2, ?3, ?4, ?5)",
                    topic,
                    after.Version,
                    after.ToJson(),
                    after.IsListed,
                    after.Due
                )
            : (before.IsListed, before.Due) == (after.IsListed, after.Due)
                ? file.Command(
                    "UPDATE topics SET version = ?3, head = ?4 WHERE name = ?1 AND version = ?2",
                    topic,
                    before.Version,
                    after.Version,
                    after.ToJson()
                )
            : file.Command(
                "UPDATE topics SET version = ?3, head = ?4, listed = ?5, due = ?6 WHERE name = ?1 AND version = ?2",
                topic,
                before.Version,
                after.Version,
                after.ToJson(),
                after.IsListed,
                after.Due
            );
        return command.ExecuteNonQuery() == 1;
    }

    private static string Name(SqliteDataReader row) => row.GetString(0);

    private static IEnumerable<T> Rows<T>(SqliteCommand query, Func<SqliteDataReader, T> read)
    {
        using var row = query.ExecuteReader();
        while (row.Read())
        {
            yield return read(row);
        }
    }
}
