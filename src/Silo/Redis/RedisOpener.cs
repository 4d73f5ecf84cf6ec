using Topics.Grains.Log;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Redis;
using Topics.Hosting.Settings;

namespace Topics.Silo.Redis;

/// <summary>Opens the store before the silo joins, and warns once of what would weaken the promise.</summary>
internal sealed partial class RedisOpener(
    [FromKeyedServices(RedisSetup.StoreConnection)] RedisConnection connection,
    RedisKeys keys,
    RedisMonitor monitor,
    Replicas replicas,
    HubSettings settings,
    TimeProvider time,
    ILogger<RedisOpener> logger
) : IJoinCheck
{
    private const int AttemptsForEachLogLine = 30;

    private static readonly Version OldestVersion = new(6, 2);
    private static readonly TimeSpan RetryPause = TimeSpan.FromSeconds(1);

    public async Task CheckAsync(CancellationToken cancellation)
    {
        await connection.ConnectAsync(cancellation);
        for (var attempt = 0; ; attempt++)
        {
            try
            {
                await OpenAsync(connection.Link);
                return;
            }
            catch (StoreException error)
            {
                if (attempt % AttemptsForEachLogLine == 0)
                {
                    LogWaiting(error.Message);
                }

                await Task.Delay(RetryPause, time, cancellation);
            }
        }
    }

    private async Task OpenAsync(RedisLink link)
    {
        var info = new ServerInfo(await link.ReadInfoAsync());
        if (info.Version is { } version && version < OldestVersion)
        {
            throw new StartException($"Redis is version {version}, and the hub needs 6.2 or later. Upgrade Redis.");
        }

        await CheckFormatAsync(link);
        await monitor.CheckAsync();
        if (replicas.IsWaitForbidden && settings.Cluster.RedisReplicas > 0)
        {
            throw new StartException("Topics:RedisReplicas needs the command WAIT, which this Redis forbids.");
        }

        Warn(info);
    }

    // Records the format in an empty store, and refuses one that a newer hub wrote.
    private async Task CheckFormatAsync(RedisLink link)
    {
        var format = (string?)await link.CallAsync("GET", keys.Format);
        if (format is null)
        {
            await link.CallAsync("SET", keys.Format, RedisValues.Format, "NX");
        }
        else if (!int.TryParse(format, out var number) || number > RedisValues.Format)
        {
            throw new StartException(
                $"The data in Redis has format {format}, which is newer than this hub's format {RedisValues.Format}. "
                    + "Upgrade the hub. Nothing was changed."
            );
        }
    }

    private void Warn(ServerInfo info)
    {
        if (info.LacksAppendOnlyFile)
        {
            LogNoAppendOnlyFile();
        }

        if (info.EvictionPolicy is { } policy && policy.StartsWith("allkeys", StringComparison.Ordinal))
        {
            LogEviction(policy);
        }

        if (replicas.IsWaitForbidden)
        {
            LogForbidden("WAIT", "a failover can lose acknowledged events. Readers are then told");
        }

        if (info.RunId is null)
        {
            LogForbidden("INFO", "the hub keeps no memory in reserve, and may report a loss when a silo restarts");
        }

        if (monitor.SyncsEachWrite is null)
        {
            LogForbidden("CONFIG GET", "the hub reports a loss whenever Redis restarts while a silo is down");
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

    [LoggerMessage(LogLevel.Warning, "Redis forbids {Command}, so {Consequence}")]
    private partial void LogForbidden(string command, string consequence);
}
