using System.Text;
using StackExchange.Redis;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Silo.Stores;

namespace Topics.Silo.Redis;

/// <summary>A shard on Redis. It reads and writes on one link, so both always see the same server.</summary>
internal sealed class RedisEventLog(
    RedisMonitor monitor,
    RedisCommitter committer,
    RedisHeads heads,
    RedisAccount account,
    RedisJournals journals,
    RedisKeys layout,
    StoreHealth health
) : IEventLog
{
    private const int FieldsOfAnEvent = 3;
    private const int KeysInAPage = 1000;
    private const int MostPagesOfKeys = 500;

    // No UTF-8 text holds this byte, so a prefix followed by it sorts after every name with the prefix.
    private const byte PastAllText = 0xFF;

    public long Epoch => health.Epoch;

    public StoreTrouble Trouble => health.Trouble;

    public IJournals Journals => journals;

    public Task<TopicHead> LoadAsync(string topic) => heads.LoadAsync(topic);

    public Task<CommitResult> CommitAsync(Commit commit) => committer.CommitAsync(commit);

    public async Task<TopicEvent[]> ReadAsync(string topic, Position from, int count)
    {
        var fields = await ReadFieldsAsync(RedisScript.ReadEvents, [layout.Events(topic)], from, count);
        return
        [
            .. fields.Chunk(FieldsOfAnEvent).Select(item => RedisValues.DecodeEvent(item[0]!, item[1]!, (long)item[2])),
        ];
    }

    public async Task<EventSize[]> ReadSizesAsync(string topic, Position from, int count)
    {
        var fields = await ReadFieldsAsync(
            RedisScript.ReadSizes,
            [layout.Events(topic), layout.LargeEvents(topic)],
            from,
            count
        );
        return [.. fields.Chunk(2).Select(pair => RedisValues.DecodeSize(pair[0]!, (int)pair[1]))];
    }

    public async Task<KeyRecord[]> FindKeysAsync(string topic, string[] keys)
    {
        var session = await monitor.SessionAsync();
        var values = (RedisValue[])
            (await session.Link.CallAsync("MGET", [.. keys.Select(key => layout.KeyRecord(topic, key))]))!;
        List<KeyRecord> records = [];
        foreach (var (key, value) in keys.Zip(values))
        {
            if (!value.IsNull)
            {
                records.Add(RedisValues.DecodeKey(key, value!));
            }
        }

        // A repeat is acknowledged with no commit. Loading the head confirms the commit that stored its key.
        if (records.Count > 0)
        {
            await heads.LoadAsync(session, topic);
        }

        return [.. records];
    }

    public async Task<Row[]> ReadRowsAsync(string table)
    {
        var session = await monitor.SessionAsync();

        // A scan may give a row twice.
        Dictionary<string, string> rows = [];
        await foreach (var page in RedisScan.FieldsAsync(session.Link, layout.Rows(table)))
        {
            foreach (var (key, value) in page)
            {
                rows[key] = value!;
            }
        }

        return [.. rows.Select(row => new Row(row.Key, row.Value))];
    }

    public async Task<string[]> ListAsync(string prefix, string after, int count)
    {
        var first = Encoding.UTF8.GetBytes(prefix);
        var skipped = Encoding.UTF8.GetBytes(after);
        byte[] min = skipped.AsSpan().SequenceCompareTo(first) >= 0 ? [(byte)'(', .. skipped] : [(byte)'[', .. first];
        byte[] max = [(byte)'(', .. first, PastAllText];
        var session = await monitor.SessionAsync();
        return (string[])(await session.Link.CallAsync("ZRANGEBYLEX", layout.Names, min, max, "LIMIT", 0, count))!;
    }

    public async Task<string[]> FindDueAsync(long now, int count) =>
        (string[])(await RangeUpToAsync(await monitor.SessionAsync(), layout.Due, now, count))!;

    public Task<Usage> MeasureAsync(int count) => account.MeasureAsync(count);

    public async Task<string[]> TidyAsync(long now)
    {
        await DropExpiredKeysAsync(now);
        return await journals.DropUnfollowedAsync(now);
    }

    public Task<StoreStatus> ProbeAsync() => monitor.ProbeAsync();

    private static Task<RedisResult> RangeUpToAsync(RedisSession session, RedisKey index, long score, int count) =>
        session.Link.CallAsync("ZRANGEBYSCORE", index, 0, score, "LIMIT", 0, count);

    private async Task DropExpiredKeysAsync(long now)
    {
        var session = await monitor.SessionAsync();
        for (var page = 0; page < MostPagesOfKeys; page++)
        {
            var expired = (RedisKey[])(await RangeUpToAsync(session, layout.Expiries, now, KeysInAPage))!;
            if (expired.Length > 0)
            {
                await RedisScript.DropKeys.RunAsync(session.Link, [layout.Expiries, .. expired], [now]);
            }

            if (expired.Length < KeysInAPage)
            {
                return;
            }
        }
    }

    private async Task<RedisValue[]> ReadFieldsAsync(RedisScript script, List<object> streams, Position from, int count)
    {
        var session = await monitor.SessionAsync();
        var fields = await script.RunAsync(session.Link, streams, [RedisValues.EntryId(from), count, Page.MaxBytes]);
        return (RedisValue[])fields!;
    }
}
