using Orleans.Clustering.Redis;
using Topics.Hosting.Lifetime;

namespace Topics.Silo.Membership;

/// <summary>
/// Stops a silo whose membership table was emptied or went back in time. Orleans would carry on from memory, unseen by
/// gateways and by new silos.
/// </summary>
internal sealed partial class MembershipGuard(
    IMembershipTable table,
    IClusterMembershipService membership,
    ISiloStatusOracle silo,
    Shutdown shutdown,
    TimeProvider time,
    ILogger<MembershipGuard> logger
) : BackgroundService
{
    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromSeconds(2), time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            if (silo.CurrentStatus == SiloStatus.Active && await IsLostAsync(stoppingToken))
            {
                shutdown.Fail(
                    "Redis has lost the cluster's membership, so it was emptied or restored from an older copy. Start this silo again to rejoin."
                );
            }
        }
    }

    private async Task<bool> IsLostAsync(CancellationToken cancellation)
    {
        try
        {
            var seen = membership.CurrentSnapshot.Version.Value;
            var stored = await table.ReadAllAsync(cancellation);
            return stored.Version.Version < seen || stored.TryGet(silo.SiloAddress) is null;
        }
        catch (Exception error)
        {
            // The provider throws its own exception when the table is missing. Any other means that Redis is away.
            LogUnread(error);
            return error is RedisClusteringException;
        }
    }

    [LoggerMessage(LogLevel.Debug, "The membership table could not be read")]
    private partial void LogUnread(Exception error);
}
