using Microsoft.Data.Sqlite;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Silo.Stores;

namespace Topics.Silo.Sqlite;

/// <summary>The embedded store.</summary>
internal sealed class SqliteEventLog : IEventLog, IJournals, IDisposable
{
    // Housekeeping goes in steps, so that commits get their turn in between.
    private const int MostSteps = 500;
    private const int KeysInAStep = 2000;
    private const int KeysInASmallStep = 64;

    private const string EventsFrom = """
        FROM events WHERE topic = ?1 AND (time, sequence) >= (?2, ?3) ORDER BY time, sequence LIMIT ?4
        """;

    private readonly StoreHealth _health;
    private readonly DiskSpace _space;
    private readonly SqliteAccount? _account;
    private readonly SqliteJournals _journals;
    private readonly SqliteWorker _worker;

    public SqliteEventLog(string directory, bool countsSizes, StoreHealth health, TimeProvider time)
    {
        _health = health;
        var file = new SqliteFile(directory);
        try
        {
            var (epoch, isNew) = SqliteSchema.TakeEpoch(file, time.GetUtcNow().ToUnixTimeMilliseconds());
            health.SetEpoch(epoch, isNews: isNew);
            _space = new DiskSpace(file, health, time);
            _account = countsSizes ? new SqliteAccount(file) : null;
            _journals = new SqliteJournals(file, epoch, time);
        }
        catch (Exception error)
        {
            file.Dispose();
            throw SqliteFile.ExplainOpening(error, file.Path);
        }

        _worker = new SqliteWorker(file, new SqliteCommitter(file, _space, _account, _journals, health), health);
    }

    // The file is locked, so it cannot go back in time under a running hub.
    public long Epoch => _health.Epoch;

    public StoreTrouble Trouble => _health.Trouble;

    public IJournals Journals => this;

    public Task<TopicHead> LoadAsync(string topic) => _worker.RunAsync(file => Load(file, topic));

    public Task<CommitResult> CommitAsync(Commit commit) => _worker.CommitAsync(commit);

    public Task<TopicEvent[]> ReadAsync(string topic, Position from, int count) =>
        _worker.RunAsync(file =>
        {
            var events = ReadEvents(file, topic, from, count);
            SqliteHoles.Refuse(file, topic, from, events, lastSequence: () => Load(file, topic).Last.Sequence);
            return events;
        });

    // SQLite takes a blob's length from the row's header, without reading the blob.
    public Task<EventSize[]> ReadSizesAsync(string topic, Position from, int count) =>
        _worker.RunAsync(file =>
        {
            const string Sql = "SELECT sequence, stamp, previous_stamp, length(data) " + EventsFrom;
            static EventSize Read(SqliteDataReader row) => new(PositionOf(row), row.GetInt64(2), row.GetInt32(3));
            return file.Rows(Read, Sql, topic, from.Time, from.Sequence, count).ToArray();
        });

    public Task<KeyRecord[]> FindKeysAsync(string topic, string[] keys) =>
        _worker.RunAsync(file =>
        {
            const string Sql = "SELECT sequence, stamp, key, fingerprint FROM keys WHERE topic = ?1 AND key = ?2";
            static KeyRecord Read(SqliteDataReader row) => new(row.GetString(2), PositionOf(row), row.GetInt64(3));
            return keys.SelectMany(key => file.Rows(Read, Sql, topic, key)).ToArray();
        });

    public Task<Row[]> ReadRowsAsync(string table) => _worker.RunAsync(file => SqliteRows.Read(file, table));

    public Task<string[]> ListAsync(string prefix, string after, int count) =>
        _worker.RunAsync(file =>
        {
            const string Sql = """
                SELECT name FROM topics INDEXED BY topics_listed
                WHERE listed AND name >= max(?1, ?2) AND name <> ?2 ORDER BY name LIMIT ?3
                """;
            var names = file.Rows(NameOf, Sql, prefix, after, count);
            return names.TakeWhile(name => name.StartsWith(prefix, StringComparison.Ordinal)).ToArray();
        });

    public Task<string[]> FindDueAsync(long now, int count) =>
        _worker.RunAsync(file =>
        {
            const string Sql = "SELECT name FROM topics WHERE due > 0 AND due <= ?1 ORDER BY due LIMIT ?2";
            return file.Rows(NameOf, Sql, now, count).ToArray();
        });

    public Task<Usage> MeasureAsync(int count) => _worker.RunAsync(_ => _account?.Measure(count) ?? new Usage(0, []));

    public async Task<string[]> TidyAsync(long now)
    {
        List<string> dropped = [];
        await RepeatAsync(file => DropKeys(file, now));
        await RepeatAsync(_ => _journals.DropUnfollowed(now, dropped));
        await RepeatAsync(_ => _space.Shrink());
        return [.. dropped];
    }

    public Task<StoreStatus> ProbeAsync() =>
        _worker.RunAsync(_ =>
        {
            _space.Measure();
            return new StoreStatus(Generation: 0, _health.Trouble);
        });

    Task<JournalHead> IJournals.FollowAsync(Following following) =>
        _worker.RunAsync(_ =>
        {
            if (!_journals.IsFollowed(following.Pattern) && _space.Admit(following.AsCommit()) is { } noRoom)
            {
                throw noRoom;
            }

            return _journals.Follow(following);
        });

    Task<Run[]> IJournals.ReadAsync(string pattern, long afterSequence, int count) =>
        _worker.RunAsync(_ => _journals.Read(pattern, afterSequence, count));

    public void Dispose() => _worker.Dispose();

    private static Position PositionOf(SqliteDataReader row) => new(row.GetInt64(0), row.GetInt64(1));

    private static string NameOf(SqliteDataReader row) => row.GetString(0);

    private TopicHead Load(SqliteFile file, string topic)
    {
        var json = (byte[]?)file.Scalar("SELECT head FROM topics WHERE name = ?1", topic);
        var head = json is null ? TopicHead.Absent : TopicHead.FromJson(json);
        return head.InEpoch(Epoch);
    }

    private TopicEvent[] ReadEvents(SqliteFile file, string topic, Position from, int count)
    {
        const string Select = "SELECT sequence, stamp, previous_stamp, data, name, retry, ";
        var sql = _journals.HasTables ? $"{Select} serial {EventsFrom}" : $"{Select} NULL {EventsFrom}";
        using var row = file.Read(sql, topic, from.Time, from.Sequence, count);
        List<TopicEvent> events = [];
        var bytes = 0;
        while (bytes < Page.MaxBytes && row.Read())
        {
            var data = (byte[])row[3];
            events.Add(
                new TopicEvent(PositionOf(row), row.GetInt64(2), data, row[4] as string, (int?)(row[5] as long?))
                {
                    Serial = row[6] as long? ?? 0,
                }
            );
            bytes += data.Length;
        }

        return [.. events];
    }

    // Returns whether there may be more.
    private bool DropKeys(SqliteFile file, long now)
    {
        const string Sql =
            "DELETE FROM keys WHERE (topic, key) IN (SELECT topic, key FROM keys WHERE stamp < ?1 LIMIT ?2)";
        var isFull = _health.Has(StoreTrouble.Full);
        var count = isFull ? KeysInASmallStep : KeysInAStep;
        var dropped = file.Execute(Sql, Position.At(now - KeyRecord.Lifetime).Stamp, count);
        if (isFull)
        {
            _space.EmptyLog();
        }

        return dropped == count;
    }

    private async Task RepeatAsync(Func<SqliteFile, bool> step)
    {
        try
        {
            var more = true;
            for (var steps = 0; more && steps < MostSteps; steps++)
            {
                more = await _worker.RunAsync(step);
            }
        }
        catch (StoreException failure) when (failure.Trouble == StoreTrouble.Full)
        {
            // Housekeeping that has no room must not hold up the expiry that makes some.
            await _worker.RunAsync(_ =>
            {
                _space.Exhausted();
                return true;
            });
        }
    }
}
