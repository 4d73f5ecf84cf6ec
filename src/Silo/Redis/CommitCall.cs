using System.Globalization;
using StackExchange.Redis;
using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Silo.Redis;

/// <summary>Lays out the keys and arguments of commit.lua for one group.</summary>
internal sealed class CommitCall
{
    private const string Keep = "keep";
    private const string Remove = "remove";
    private const string All = "all";

    // Every name has the same score, so that the index sorts by name.
    private const string ListedScore = "0";

    private readonly RedisKeys _keys;

    public CommitCall(RedisKeys keys, RedisMonitor monitor, long epoch, long now, bool evenWhenFull, bool countsSizes)
    {
        _keys = keys;
        Keys =
        [
            keys.State,
            keys.Heads,
            keys.Names,
            keys.Due,
            keys.Expiries,
            keys.Sizes,
            keys.Oldest,
            keys.Journals,
            keys.Runs,
        ];
        Arguments =
        [
            monitor.Counter,
            monitor.Acknowledged.In(epoch),
            epoch,
            monitor.Shards,
            Serials.At(now),
            WhenFull(evenWhenFull),
            Accounting(countsSizes),
        ];
    }

    public List<object> Keys { get; }

    public List<object> Arguments { get; }

    /// <summary>Reads what the script returns for one commit.</summary>
    public static CommitResult ResultOf(RedisResult reply)
    {
        if (reply.Resp2Type != ResultType.Array)
        {
            return (bool)reply ? CommitResult.Unfollowed : CommitResult.Conflict;
        }

        var firstSerial = (long)reply[0];
        var places = ((RedisResult[])reply!)
            .Skip(1)
            .Select(place => new JournalPlace(
                (string)place[0]!,
                new Position((long)place[1], (long)place[2]),
                firstSerial
            ));
        return new CommitResult(Landed: true, [.. places]);
    }

    public void Add(Commit commit)
    {
        Keys.AddRange(_keys.Events(commit.Topic), _keys.LargeEvents(commit.Topic));
        Arguments.AddRange(commit.Topic, RedisValues.EncodeUnclosed(commit.After), Terms(commit));
        foreach (var item in commit.Events)
        {
            Arguments.AddRange(RedisValues.EntryId(item.Position), RedisValues.Meta(item), item.Data);
        }

        foreach (var record in commit.Keys)
        {
            Keys.Add(_keys.KeyRecord(commit.Topic, record.Key));
            Arguments.AddRange(RedisValues.Encode(record), record.ExpiresAt);
        }

        if (commit.Rows.Length > 0)
        {
            Keys.Add(_keys.Rows(commit.Topic));
        }

        foreach (var row in commit.Rows)
        {
            Arguments.AddRange(row.Key, row.Value ?? "");
        }
    }

    private static string WhenFull(bool evenWhenFull) => evenWhenFull ? "write" : "refuse";

    private static string Accounting(bool countsSizes) => countsSizes ? "count" : "skip";

    // These travel as one argument, because the client and Redis both pay more for an argument than for its bytes.
    private static string Terms(Commit commit) =>
        string.Create(
            CultureInfo.InvariantCulture,
            $"{RedisValues.Version(commit.Before)} {Trim(commit)} {NameScore(commit)} {DueScore(commit)} "
                + $"{commit.Events.Length} {commit.Keys.Length} {commit.Rows.Length} {Published(commit)}"
        );

    private static string Published(Commit commit)
    {
        if (!commit.Publishes)
        {
            return "";
        }

        var publication = commit.Publication;
        var unstored = commit.Events.Length == 0 ? 0 : commit.Events[0].Position.Sequence - publication.First.Sequence;
        return $"{unstored} {RedisValues.Encode(publication)}";
    }

    private static string Trim(Commit commit)
    {
        // A Redis that evicts may have lost a head and kept its events.
        if (!commit.Before.Exists)
        {
            return All;
        }

        if (!commit.Trims)
        {
            return Keep;
        }

        return commit.After.Count == 0 ? All : RedisValues.EntryId(commit.After.Base.Next());
    }

    private static string NameScore(Commit commit)
    {
        if (commit.After.Exists && commit.After.IsListed == commit.Before.IsListed)
        {
            return Keep;
        }

        return commit.After.IsListed ? ListedScore : Remove;
    }

    private static string DueScore(Commit commit)
    {
        if (commit.After.Exists && commit.After.Due == commit.Before.Due)
        {
            return Keep;
        }

        return commit.After.Due == 0 ? Remove : commit.After.Due.ToString(CultureInfo.InvariantCulture);
    }
}
