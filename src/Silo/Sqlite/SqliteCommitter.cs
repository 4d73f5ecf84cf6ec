using Microsoft.Data.Sqlite;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Silo.Stores;

namespace Topics.Silo.Sqlite;

/// <summary>A commit that waits for the worker. Its task completes once the commit is on disk.</summary>
internal sealed class WaitingCommit(Commit commit)
    : TaskCompletionSource<CommitResult>(TaskCreationOptions.RunContinuationsAsynchronously)
{
    public Commit Commit => commit;
}

/// <summary>
/// Writes a group of commits in one transaction, so that they share one sync. Used on the worker's thread.
/// </summary>
internal sealed class SqliteCommitter(
    SqliteFile file,
    DiskSpace space,
    SqliteAccount? account,
    SqliteJournals journals,
    StoreHealth health
)
{
    // Few enough that the ballast's room holds the pages which deleting them changes.
    private const int EventsInASmallStep = 64;

    public void Write(List<WaitingCommit> group)
    {
        try
        {
            WriteOrRecover(RefuseWhatDoesNotFit(group));
        }
        catch (Exception error)
        {
            var failure = SqliteErrors.Explain(error, health);
            health.Report(failure);
            group.ForEach(waiting => waiting.TrySetException(failure));
        }

        space.EndGroup();
    }

    // Returns the rest.
    private List<WaitingCommit> RefuseWhatDoesNotFit(List<WaitingCommit> group)
    {
        List<WaitingCommit> admitted = [];
        foreach (var waiting in group)
        {
            var failure = space.Admit(waiting.Commit);
            if (failure is null)
            {
                admitted.Add(waiting);
            }
            else
            {
                waiting.SetException(failure);
            }
        }

        return admitted;
    }

    private void WriteOrRecover(List<WaitingCommit> group)
    {
        try
        {
            WriteAndAnswer(group);
        }
        catch (SqliteException error)
        {
            Recover(group, SqliteErrors.Explain(error, health));
        }
    }

    private void WriteAndAnswer(List<WaitingCommit> group)
    {
        if (group.Count == 0)
        {
            return;
        }

        List<CommitResult> results = [];
        file.InTransaction(() =>
        {
            journals.BeginGroup();
            results = group.ConvertAll(waiting => Apply(waiting.Commit));
            journals.EndGroup();
        });
        health.Clear(StoreTrouble.ReadOnly);
        foreach (var (waiting, result) in group.Zip(results))
        {
            waiting.SetResult(result);
        }
    }

    // The commits that add nothing are the way out of a full disk, so each gets another try on its own.
    private void Recover(List<WaitingCommit> group, StoreException failure)
    {
        health.Report(failure);
        var isFull = failure.Trouble == StoreTrouble.Full;
        if (isFull)
        {
            space.Exhausted();
        }

        foreach (var waiting in group)
        {
            if (!isFull || waiting.Commit.AddsEvents)
            {
                waiting.SetException(failure);
                continue;
            }

            try
            {
                DeleteInSteps(waiting.Commit);
                WriteAndAnswer([waiting]);
            }
            catch (SqliteException)
            {
                waiting.SetException(SqliteErrors.NoRoomToDelete());
            }
        }
    }

    // One transaction would need room in the log for every page that it changes. A crash between steps leaves a head
    // that counts deleted events, which readers meet as the expiry that it was going to be.
    private void DeleteInSteps(Commit commit)
    {
        var version = file.Scalar("SELECT version FROM topics WHERE name = ?1", commit.Topic);
        if (!commit.Trims || version as long? != commit.Before.Version)
        {
            return;
        }

        const string Sql = """
            DELETE FROM events WHERE rowid IN (
                SELECT rowid FROM events WHERE topic = ?1 AND (time, sequence) <= (?2, ?3)
                ORDER BY time, sequence LIMIT ?4)
            """;
        var (time, sequence) = LastToDelete(commit);
        while (file.Execute(Sql, commit.Topic, time, sequence, EventsInASmallStep) > 0)
        {
            space.EmptyLog();
        }
    }

    private static (long Time, long Sequence) LastToDelete(Commit commit) =>
        commit.After.Exists ? (commit.After.Base.Time, commit.After.Base.Sequence) : (long.MaxValue, 0);

    private CommitResult Apply(Commit commit)
    {
        if (commit.Before.Epoch != health.Epoch)
        {
            return CommitResult.Conflict;
        }

        var places = journals.PlacesOf(commit);
        long? SerialAt(Position position) =>
            places.Length == 0 ? null : places[0].FirstSerial + position.Sequence - commit.Before.Tip.Sequence - 1;

        var head = SerialAt(commit.After.Tip) is { } serial ? commit.After with { TipSerial = serial } : commit.After;
        var replaced = ReplaceHead(commit.Topic, commit.Before, head);
        if (!replaced)
        {
            return CommitResult.Conflict;
        }

        if (places.Length > 0)
        {
            journals.Add(commit.Publication, places);
        }

        if (commit.Trims)
        {
            var (time, sequence) = LastToDelete(commit);
            file.Execute(
                "DELETE FROM events WHERE topic = ?1 AND (time, sequence) <= (?2, ?3)",
                commit.Topic,
                time,
                sequence
            );
        }

        foreach (var item in commit.Events)
        {
            Insert(commit.Topic, item, SerialAt(item.Position));
        }

        foreach (var (key, position, fingerprint) in commit.Keys)
        {
            const string Sql = "REPLACE INTO keys VALUES (?1, ?2, ?3, ?4, ?5)";
            file.Execute(Sql, commit.Topic, key, position.Sequence, position.Stamp, fingerprint);
        }

        SqliteRows.Write(file, commit);
        account?.Record(commit);
        return new CommitResult(Landed: true, places);
    }

    // The column of serials is there only once a pattern has been followed.
    private void Insert(string topic, TopicEvent item, long? serial)
    {
        const string Columns = "INSERT INTO events (topic, time, sequence, stamp, previous_stamp, name, retry, data";
        const string Values = "VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8";
        var (sequence, stamp) = item.Position;
        ReadOnlySpan<object?> values =
        [
            topic,
            item.Position.Time,
            sequence,
            stamp,
            item.PreviousStamp,
            item.Name,
            item.Retry,
            item.Data,
            serial,
        ];
        if (serial is null)
        {
            file.Execute($"{Columns}) {Values})", values[..^1]);
        }
        else
        {
            file.Execute($"{Columns}, serial) {Values}, ?9)", values);
        }
    }

    // Returns false if the stored version is not the expected one.
    private bool ReplaceHead(string topic, TopicHead before, TopicHead after)
    {
        if (!before.Exists && !after.Exists)
        {
            return file.Scalar("SELECT 1 FROM topics WHERE name = ?1", topic) is null;
        }

        if (!after.Exists)
        {
            return file.Execute("DELETE FROM topics WHERE name = ?1 AND version = ?2", topic, before.Version) == 1;
        }

        if (!before.Exists)
        {
            const string Insert = "INSERT OR IGNORE INTO topics VALUES (?1, ?2, ?3, ?4, ?5)";
            return file.Execute(Insert, topic, after.Version, after.ToJson(), after.IsListed, after.Due) == 1;
        }

        // SQLite rewrites the index of every column that is set, so those that do not change are left out.
        if (before.IsListed == after.IsListed && before.Due == after.Due)
        {
            const string UpdateHead = "UPDATE topics SET version = ?3, head = ?4 WHERE name = ?1 AND version = ?2";
            return file.Execute(UpdateHead, topic, before.Version, after.Version, after.ToJson()) == 1;
        }

        const string UpdateAll =
            "UPDATE topics SET version = ?3, head = ?4, listed = ?5, due = ?6 WHERE name = ?1 AND version = ?2";
        return file.Execute(UpdateAll, topic, before.Version, after.Version, after.ToJson(), after.IsListed, after.Due)
            == 1;
    }
}
