using StackExchange.Redis;
using Topics.Grains.Log;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Redis;

namespace Topics.Silo.Redis;

/// <summary>Opens the store before the silo joins, and warns of Redis settings that would lose acknowledged events.</summary>
internal sealed partial class RedisChecks(
    RedisConnection redis,
    RedisEventLog log,
    TimeProvider time,
    ILogger<RedisChecks> logger
) : IJoinCheck
{
    public async Task CheckAsync(CancellationToken cancellation)
    {
        for (var attempt = 0; ; attempt++)
        {
            try
            {
                await log.OpenAsync();
                await CheckServerAsync();
                return;
            }
            catch (StoreException error)
            {
                if (attempt % 30 == 0)
                {
                    LogWaiting(error.Message);
                }

                await Task.Delay(TimeSpan.FromSeconds(1), time, cancellation);
            }
        }
    }

    // INFO, because hosted services forbid CONFIG. Where INFO is forbidden too, the hub starts without the warnings.
    private async Task CheckServerAsync()
    {
        Dictionary<string, string> info;
        try
        {
            var text = (string?)await redis.Multiplexer.GetDatabase().ExecuteAsync("INFO", [], RedisCalls.Primary)
                ?? "";
            info = text.Split("\r\n")
                .Select(line => line.Split(':', 2))
                .Where(pair => pair.Length == 2)
                .DistinctBy(pair => pair[0])
                .ToDictionary(pair => pair[0], pair => pair[1]);
        }
        catch (Exception error) when (error is RedisException or RedisCommandException or TimeoutException)
        {
            return;
        }

        if (Version.TryParse(info.GetValueOrDefault("redis_version"), out var version) && version < new Version(6, 2))
        {
            throw new StartException($"Redis is version {version}, and the hub needs 6.2 or later. Upgrade Redis.");
        }

        if (info.GetValueOrDefault("aof_enabled") == "0")
        {
            LogNoAppendOnlyFile();
        }

        if (info.GetValueOrDefault("maxmemory_policy") is { } policy and not "noeviction")
        {
            LogEviction(policy);
        }
    }

    [LoggerMessage(LogLevel.Warning, "Waiting for Redis. {Cause}")]
    private partial void LogWaiting(string cause);

    [LoggerMessage(
        LogLevel.Warning,
        "Redis has no append-only file, so its restart loses acknowledged events. Set 'appendonly yes'"
    )]
    private partial void LogNoAppendOnlyFile();

    [LoggerMessage(
        LogLevel.Warning,
        "Redis may evict keys ({Policy}), which loses acknowledged events. Set 'maxmemory-policy noeviction'"
    )]
    private partial void LogEviction(string policy);
}
