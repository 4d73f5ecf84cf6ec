using Topics.Grains.Log;
using Topics.Hosting.Lifetime;

namespace Topics.Silo.Membership;

/// <summary>
/// Takes a silo out of the cluster when it cannot reach the store and another silo can, so that its topics move. While
/// the store is down for all, nobody leaves.
/// </summary>
internal sealed partial class StoreAccessGuard(
    IEventLog log,
    ISiloStatusOracle silo,
    IClusterMembershipService membership,
    Peers peers,
    StoreAccess access,
    Shutdown shutdown,
    TimeProvider time,
    ILogger<StoreAccessGuard> logger
) : BackgroundService
{
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestAnswer = TimeSpan.FromSeconds(1);

    // Longer than it takes to give up a silent connection and open another.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    // Time alone would mistake a pause of this process for an outage.
    private const int FewestFailures = 3;

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var timer = new PeriodicTimer(Period, time);
        var reachedAt = time.GetTimestamp();
        var failures = 0;
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            if (silo.CurrentStatus != SiloStatus.Active || await ReachesStoreAsync())
            {
                reachedAt = time.GetTimestamp();
                failures = 0;
                continue;
            }

            failures++;
            if (failures >= FewestFailures && time.GetElapsedTime(reachedAt) > Patience)
            {
                await LeaveIfOthersCanServeAsync();
            }
        }
    }

    private async Task<bool> ReachesStoreAsync()
    {
        var reached = await SucceedsAsync(log.ProbeAsync());
        access.Record(reached);
        return reached;
    }

    private async Task LeaveIfOthersCanServeAsync()
    {
        var others = membership.CurrentSnapshot.Members.Values.Where(member =>
            member.Status == SiloStatus.Active && !member.SiloAddress.Equals(silo.SiloAddress)
        );
        var able = await Task.WhenAll(others.Select(member => FindIfAbleAsync(peers.At(member.SiloAddress))));
        if (able.OfType<IPeer>().FirstOrDefault() is { } peer)
        {
            // This silo cannot write that it has left. Should the request be lost, the others vote it out.
            peer.EvictAsync(silo.SiloAddress).Ignore();
            shutdown.Fail(
                "This silo cannot reach Redis while others can, so it has left its topics to them. "
                    + "Start it again: it rejoins once it reaches Redis."
            );
        }
    }

    private async Task<IPeer?> FindIfAbleAsync(IPeer peer)
    {
        var answer = peer.ReachesStoreAsync();
        var answered = await SucceedsAsync(answer);
        return answered && answer.Result ? peer : null;
    }

    private async Task<bool> SucceedsAsync(Task call)
    {
        try
        {
            await call.WaitAsync(LongestAnswer, time);
            return true;
        }
        catch (Exception error)
        {
            LogUnanswered(error);
            return false;
        }
    }

    [LoggerMessage(LogLevel.Debug, "The store or another silo did not answer")]
    private partial void LogUnanswered(Exception error);
}
