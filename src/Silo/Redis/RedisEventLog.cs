using System.Text;
using StackExchange.Redis;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Redis;
using static Topics.Silo.Redis.RedisCalls;

namespace Topics.Silo.Redis;

internal sealed class RedisEventLog : IEventLog
{
    // XRANGE can limit the count but not the bytes.
    private const string ReadScript = """
        local from, left, room, out = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), {}
        repeat
          local entries = redis.call('XRANGE', KEYS[1], from, '+', 'COUNT', math.min(left, 32))
          for _, entry in ipairs(entries) do
            out[#out + 1] = entry[2][2]
            out[#out + 1] = entry[2][4]
            from, left, room = '(' .. entry[1], left - 1, room - #entry[2][4]
            if room <= 0 then return out end
          end
        until #entries == 0 or left == 0
        return out
        """;

    private readonly RedisConnection _redis;
    private readonly RedisLayout _layout;

    // Sweeps, purges and new limits add nothing, and are the way out when Redis is out of memory.
    private readonly RedisCommitter _adding,
        _changing;
    private volatile bool _reconnected;

    public RedisEventLog(RedisConnection redis, string clusterId)
    {
        (_redis, _layout) = (redis, new(clusterId));
        (_adding, _changing) = (new(redis, _layout, evenWhenFull: false), new(redis, _layout, evenWhenFull: true));
    }

    /// <summary>Records the format in an empty store, and refuses one that a newer hub wrote.</summary>
    public async Task OpenAsync()
    {
        var format = await _redis.CallAsync(database => database.StringGetAsync(_layout.FormatKey, Primary));
        if (format.IsNull)
        {
            await _redis.CallAsync(database =>
                database.StringSetAsync(_layout.FormatKey, RedisLayout.Format, null, When.NotExists, Primary)
            );
        }
        else if (!format.TryParse(out int number) || number > RedisLayout.Format)
        {
            throw new StartException(
                $"The data in Redis has format {format}, which is newer than this hub's format {RedisLayout.Format}. Upgrade the hub. Nothing was changed."
            );
        }

        _redis.Multiplexer.ConnectionFailed += (_, _) => _reconnected = true;
        _redis.Multiplexer.ConnectionRestored += (_, _) => _reconnected = true;
        _redis.Multiplexer.ConfigurationChanged += (_, _) => _reconnected = true;
    }

    public Task<TopicHead> LoadAsync(string topic) =>
        _redis.CallAsync(async database =>
            RedisLayout.DecodeHead(await database.HashGetAsync(_layout.Heads, topic, Primary))
        );

    public Task<bool> CommitAsync(Commit commit) =>
        (
            commit is { Events: [], Keys: [] } && (commit.Before.Exists || !commit.After.Exists) ? _changing : _adding
        ).CommitAsync(commit);

    public Task<TopicEvent[]> ReadAsync(string topic, Position from, int count) =>
        _redis.CallAsync(async database =>
        {
            var fields = await database.ScriptEvaluateAsync(
                ReadScript,
                [_layout.Events(topic)],
                [RedisLayout.EntryId(from), count, Page.MaxBytes],
                Primary
            );
            return Enumerable
                .Range(0, fields.Length / 2)
                .Select(index => RedisLayout.DecodeEvent((byte[])fields[2 * index]!, (byte[])fields[(2 * index) + 1]!))
                .ToArray();
        });

    public Task<KeyRecord[]> FindKeysAsync(string topic, string[] keys) =>
        _redis.CallAsync(async database =>
        {
            var values = await database.StringGetAsync(Array.ConvertAll(keys, key => _layout.Key(topic, key)), Primary);
            return keys.Zip(values)
                .Where(pair => !pair.Second.IsNull)
                .Select(pair => RedisLayout.DecodeKey(pair.First, pair.Second!))
                .ToArray();
        });

    public Task<string[]> ListAsync(string prefix, string after, int count) =>
        _redis.CallAsync(async database =>
        {
            var (least, past) = (Encoding.UTF8.GetBytes(prefix), Encoding.UTF8.GetBytes(after));
            byte[] min = past.AsSpan().SequenceCompareTo(least) >= 0 ? [(byte)'(', .. past] : [(byte)'[', .. least];

            // No UTF-8 text holds the byte 0xFF, so this bound follows every name with the prefix.
            byte[] max = [(byte)'(', .. least, 0xFF];
            var names = await database.ExecuteAsync(
                "ZRANGEBYLEX",
                [_layout.Names, min, max, "LIMIT", 0, count],
                Primary
            );
            return (string[])names!;
        });

    public Task<string[]> FindDueAsync(long now, int count) =>
        _redis.CallAsync(async database =>
            Array.ConvertAll(
                await database.SortedSetRangeByScoreAsync(_layout.Due, 0, now, take: count, flags: Primary),
                name => name.ToString()
            )
        );

    // Redis cannot go back in time without a restart or a failover, and either breaks the connection.
    public async Task<long> ProbeAsync()
    {
        var generation = await _redis.CallAsync(database => database.StringGetAsync(_layout.Generation, Primary));
        if (!generation.IsNull && !_reconnected)
        {
            return (long)generation;
        }

        try
        {
            var next = Random.Shared.NextInt64(1, long.MaxValue);
            await _redis.CallAsync(database =>
                database.StringSetAsync(_layout.Generation, next, null, When.Always, Primary)
            );
            _reconnected = false;
            return next;
        }
        catch (StoreException error) when (error.Refused)
        {
            // A full Redis still serves readers.
            return 0;
        }
    }
}
