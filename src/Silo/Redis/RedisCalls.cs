using StackExchange.Redis;
using Topics.Grains.Log;
using Topics.Hosting.Redis;

namespace Topics.Silo.Redis;

internal static class RedisCalls
{
    /// <summary>A replica's answer may be stale, which would look like lost events.</summary>
    public const CommandFlags Primary = CommandFlags.DemandMaster;

    private const string Unreachable =
        "Redis is not reachable. Check that it is running; the hub reconnects by itself.";
    private const string ReadOnly =
        "Redis is read-only. Point the hub at the primary, or wait for the failover to finish.";

    /// <summary>Runs a call, and turns any failure into one that names its cause without naming hosts or keys.</summary>
    public static async Task<T> CallAsync<T>(this RedisConnection redis, Func<IDatabase, Task<T>> call)
    {
        try
        {
            return redis.Multiplexer.IsConnected
                ? await call(redis.Multiplexer.GetDatabase())
                : throw new StoreException(Unreachable);
        }
        catch (Exception error) when (error is not StoreException)
        {
            throw Explain(error, redis.Multiplexer);
        }
    }

    private static StoreException Explain(Exception error, IConnectionMultiplexer multiplexer)
    {
        bool Says(string word) => error.Message.Contains(word, StringComparison.Ordinal);
        return error switch
        {
            RedisServerException when Says("OOM") => new(
                "Redis is out of memory. Raise its maxmemory, or lower the retention settings.",
                refused: true
            ),
            RedisServerException when Says("MISCONF") => new(
                "Redis cannot write to its disk, which may be full. See the log of Redis.",
                refused: true
            ),
            RedisServerException when Says("NOREPLICAS") => new(
                "Redis refuses writes because too few replicas are connected.",
                refused: true
            ),
            RedisServerException when Says("NOPERM") || Says("ACL") => new(
                "The Redis user lacks a permission that the hub needs. See docs/security.md.",
                refused: true
            ),
            RedisServerException when Says("READONLY") => new(ReadOnly, refused: true),
            RedisServerException when Says("LOADING") => new("Redis is loading its data. Try again shortly."),
            RedisServerException => new($"Redis refused a command: {error.Message}"),
            TimeoutException => new("Redis is not answering in time. Check its load and the network."),
            _ when multiplexer.GetServers().Where(server => server.IsConnected).ToList() is [_, ..] servers
                    && servers.TrueForAll(server => server.IsReplica) => new(ReadOnly),
            _ => new(Unreachable),
        };
    }
}
