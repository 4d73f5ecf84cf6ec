using StackExchange.Redis;
using Topics.Grains.Log;
using Topics.Silo.Stores;

namespace Topics.Silo.Redis;

/// <summary>
/// Reads the account of sizes. A silo without <c>MaxTotalBytes</c> leaves it wrong, so it is counted again from the
/// heads after each change of membership. Thread-safe.
/// </summary>
internal sealed class RedisAccount(RedisMonitor monitor, RedisKeys keys, IRoster roster, TimeProvider time)
{
    private const int PageSize = 500;
    private const int FieldsOfATopic = 3;

    private static readonly TimeSpan LongestWaitForRecount = TimeSpan.FromMilliseconds(500);

    private readonly Lock _lock = new();
    private Task _recount = Task.CompletedTask;
    private long? _recountedRoster;

    /// <summary>
    /// Reports nothing during a long recount, because a wrong total would expire events for no reason.
    /// </summary>
    public async Task<Usage> MeasureAsync(int count)
    {
        var recount = RecountIfDueAsync();
        await recount.WaitAsync(LongestWaitForRecount, time).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!recount.IsCompletedSuccessfully)
        {
            return new Usage(0, []);
        }

        var session = await monitor.SessionAsync();
        var fields = (RedisValue[])
            (await RedisScript.Measure.RunAsync(session.Link, [keys.State, keys.Sizes, keys.Oldest], [count]))!;
        var oldest = fields
            .Skip(1)
            .Chunk(FieldsOfATopic)
            .Select(topic => new TopicUsage(topic[0]!, (long)topic[1], (long)topic[2]));
        return new Usage((long)fields[0], [.. oldest]);
    }

    private Task RecountIfDueAsync()
    {
        lock (_lock)
        {
            var isDue = _recountedRoster != roster.Version || _recount.IsFaulted;
            if (isDue && _recount.IsCompleted)
            {
                _recountedRoster = roster.Version;
                _recount = Task.Run(RecountAsync);
            }

            return _recount;
        }
    }

    private async Task RecountAsync()
    {
        // One link, because a cursor means nothing to another server.
        var session = await monitor.SessionAsync();
        foreach (var scanned in new[] { keys.Heads, keys.Sizes })
        {
            var cursor = "0";
            do
            {
                List<object> scriptKeys = [keys.State, keys.Heads, keys.Sizes, keys.Oldest, scanned];
                cursor = (string)(await RedisScript.Recount.RunAsync(session.Link, scriptKeys, [cursor, PageSize]))!;
            } while (cursor != "0");
        }
    }
}
