using Orleans.Clustering.Redis;
using Topics.Hosting.Lifetime;
using Topics.Silo.Redis;
using Topics.Silo.Stores;

namespace Topics.Silo.Membership;

/// <summary>
/// Stops a silo whose membership table was emptied or went back in time. Orleans would carry on from memory, unseen by
/// gateways and by new silos.
/// </summary>
internal sealed partial class MembershipGuard(
    IMembershipTable table,
    IClusterMembershipService membership,
    ISiloStatusOracle silo,
    RedisMonitor store,
    StoreHealth health,
    Shutdown shutdown,
    TimeProvider time,
    ILogger<MembershipGuard> logger
) : BackgroundService
{
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(2);

    // The store's epoch when the table was last seen whole.
    private long _epoch;

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(Period, time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            try
            {
                await GuardAsync(stoppingToken);
            }
            catch (Exception error)
            {
                LogUnread(error);
            }
        }
    }

    private async Task GuardAsync(CancellationToken cancellation)
    {
        var epoch = health.Epoch;
        if (silo.CurrentStatus != SiloStatus.Active || await IsWholeAsync(cancellation))
        {
            _epoch = epoch;
            return;
        }

        // A silo that the table has forgotten may have stored events, and no trace of it is left to show that.
        await store.RecordLossAsync(_epoch);
        shutdown.Fail(
            "Redis has lost the cluster's membership, so it was emptied or restored from an older copy. "
                + "Start this silo again to rejoin."
        );
    }

    private async Task<bool> IsWholeAsync(CancellationToken cancellation)
    {
        try
        {
            var seen = membership.CurrentSnapshot.Version.Value;
            var stored = await table.ReadAllAsync(cancellation);
            return stored.Version.Version >= seen && stored.TryGet(silo.SiloAddress) is not null;
        }
        catch (RedisClusteringException)
        {
            // The provider throws this when the table is missing. Any other exception means that Redis is away.
            return false;
        }
    }

    [LoggerMessage(LogLevel.Debug, "The membership table could not be checked")]
    private partial void LogUnread(Exception error);
}
