using StackExchange.Redis;
using Topics.Grains.Log;
using Topics.Hosting.Redis;

namespace Topics.Silo.Redis;

/// <summary>Sends the commits of many topics in one script call. Those that arrive during a call go into the next.</summary>
internal sealed class RedisCommitter(RedisConnection redis, RedisLayout layout, bool evenWhenFull) : IThreadPoolWorkItem
{
    private const int MaxWaiting = 100_000,
        GroupEvents = 2000,
        GroupBytes = 4 << 20,
        TopicArguments = 8;

    // Redis refuses a script for lack of memory only at its first write, so a commit is never cut in half.
    private const string Script = """
        local heads, names, due, lifetime = KEYS[1], KEYS[2], KEYS[3], ARGV[1]
        local k, a, done = 4, 2, {}
        while a <= #ARGV do
          local log, topic, expected, head, trim, listed, when = KEYS[k], unpack(ARGV, a, a + 5)
          local events, keys = tonumber(ARGV[a + 6]), tonumber(ARGV[a + 7])
          k, a = k + 1, a + 8
          local fits = string.sub(redis.call('HGET', heads, topic) or '', 1, 16) == expected
          if fits then
            if (expected == '' or trim == 'all') and redis.call('EXISTS', log) == 1 then redis.call('UNLINK', log) end
            for i = a, a + 3 * events - 1, 3 do redis.call('XADD', log, ARGV[i], 'meta', ARGV[i + 1], 'data', ARGV[i + 2]) end
            if trim ~= '' and trim ~= 'all' then redis.call('XTRIM', log, 'MINID', trim) end
            for i = 0, keys - 1 do redis.call('SET', KEYS[k + i], ARGV[a + 3 * events + i], 'PX', lifetime) end
            if head == '' then redis.call('HDEL', heads, topic) else redis.call('HSET', heads, topic, head) end
            if listed == '1' then redis.call('ZADD', names, 0, topic) elseif listed == '0' then redis.call('ZREM', names, topic) end
            if when == '0' then redis.call('ZREM', due, topic) elseif when ~= '' then redis.call('ZADD', due, when, topic) end
          end
          k, a, done[#done + 1] = k + keys, a + 3 * events + keys, fits and 1 or 0
        end
        return done
        """;

    // A first write that deletes, even nothing, gets the rest past that check.
    private const string ScriptEvenWhenFull = "redis.call('HDEL', KEYS[1], '')\n" + Script;

    private readonly Queue<Waiting> _waiting = new();
    private bool _sending;

    public Task<bool> CommitAsync(Commit commit)
    {
        var waiting = new Waiting(commit);
        lock (_waiting)
        {
            if (_waiting.Count >= MaxWaiting)
            {
                return Task.FromException<bool>(new StoreException("Redis cannot keep up. Publish more slowly."));
            }

            _waiting.Enqueue(waiting);
            if (!_sending)
            {
                // Behind the work that is already queued, which may have commits to add.
                _sending = ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
            }
        }

        return waiting.Task;
    }

    void IThreadPoolWorkItem.Execute() => _ = SendAllAsync();

    private async Task SendAllAsync()
    {
        while (TakeGroup() is { Count: > 0 } group)
        {
            try
            {
                var results = await redis.CallAsync(database => Send(database, group));
                for (var index = 0; index < group.Count; index++)
                {
                    group[index].SetResult((int)results[index] == 1);
                }
            }
            catch (Exception error)
            {
                group.ForEach(waiting => waiting.TrySetException(error));
            }
        }
    }

    private List<Waiting> TakeGroup()
    {
        List<Waiting> group = [];
        lock (_waiting)
        {
            for (
                long events = 0, bytes = 0;
                events < GroupEvents && bytes < GroupBytes && _waiting.TryDequeue(out var next);

            )
            {
                group.Add(next);
                events += 1 + next.Commit.Events.Length;
                bytes += next.Commit.Events.Sum(item => item.Data.Length);
            }

            _sending = group.Count > 0;
        }

        return group;
    }

    private Task<RedisResult> Send(IDatabase database, List<Waiting> group)
    {
        List<RedisKey> keys = new(3 + group.Count) { layout.Heads, layout.Names, layout.Due };
        List<RedisValue> values = new(1 + (group.Count * (TopicArguments + 3)))
        {
            (long)KeyRecord.Lifetime.TotalMilliseconds,
        };
        foreach (var commit in group.Select(waiting => waiting.Commit))
        {
            var (topic, before, after, events, records) = commit;
            var removes = !after.Exists;
            keys.Add(layout.Events(topic));
            values.AddRange(
                topic,
                RedisLayout.Version(before),
                RedisLayout.Encode(after),
                !commit.Trims || !before.Exists ? ""
                    : after.Count == 0 ? "all"
                    : RedisLayout.EntryId(after.Base with { Sequence = after.Base.Sequence + 1 }),
                before.IsListed == after.IsListed && !removes ? ""
                    : after.IsListed ? "1"
                    : "0",
                before.Due == after.Due && !removes ? "" : after.Due,
                events.Length,
                records.Length
            );
            foreach (var item in events)
            {
                values.AddRange(RedisLayout.EntryId(item.Position), RedisLayout.Meta(item), item.Data);
            }

            foreach (var record in records)
            {
                keys.Add(layout.Key(topic, record.Key));
                values.Add(RedisLayout.Encode(record));
            }
        }

        return database.ScriptEvaluateAsync(
            evenWhenFull ? ScriptEvenWhenFull : Script,
            [.. keys],
            [.. values],
            RedisCalls.Primary
        );
    }

    private sealed class Waiting(Commit commit)
        : TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously)
    {
        public Commit Commit => commit;
    }
}
