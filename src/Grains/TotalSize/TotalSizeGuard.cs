using Microsoft.Extensions.Logging;
using Topics.Grains.Log;

namespace Topics.Grains.TotalSize;

/// <summary>
/// A silo's part in keeping <see cref="RetentionPolicy.MaxTotalBytes"/>. It estimates the total from what its topics
/// add, asks for room when that passes the limit, and holds publishes that would outrun the expiry. Thread-safe.
/// </summary>
internal sealed partial class TotalSizeGuard(
    RetentionPolicy retention,
    IGrainFactory grains,
    IClusterMembershipService membership,
    TimeProvider time,
    ILogger<TotalSizeGuard> logger
)
{
    // Publishes wait from an eighth over the limit. Those already under way must fit into the next eighth.
    private const int OvershootDivisor = 8;

    private static readonly TimeSpan LongestHold = TimeSpan.FromSeconds(2);

    private readonly Lock _lock = new();
    private Task<bool> _round = Task.FromResult(true);
    private long _measuredTotal;
    private long _addedSince;
    private int _silos = 1;

    // The other silos are taken to add as much as this one.
    private long Estimate => _measuredTotal + (_addedSince * _silos);

    /// <summary>Returns when the bytes may be stored. It never refuses them.</summary>
    public async ValueTask AdmitAsync(long bytes)
    {
        if (retention.MaxTotalBytes is not { } limit)
        {
            return;
        }

        var started = time.GetTimestamp();
        while (!TryAdd(bytes, limit, ceiling: limit + (limit / OvershootDivisor)))
        {
            var madeRoom = await MakeRoomAsync();
            if (!madeRoom || time.GetElapsedTime(started) > LongestHold)
            {
                TryAdd(bytes, limit, ceiling: long.MaxValue);
                return;
            }
        }
    }

    /// <summary>Starts a round of expiry, or joins the one under way. Returns whether it reached the limit.</summary>
    public Task<bool> MakeRoomAsync()
    {
        lock (_lock)
        {
            if (_round.IsCompleted && retention.MaxTotalBytes is { } limit)
            {
                // Off the scheduler of the calling grain, which may deactivate meanwhile.
                var added = _addedSince;
                _round = Task.Run(() => RunRoundAsync(limit, added));
            }

            return _round;
        }
    }

    private bool TryAdd(long bytes, long limit, long ceiling)
    {
        lock (_lock)
        {
            if (Estimate > ceiling)
            {
                return false;
            }

            _addedSince += bytes;
            if (Estimate > limit)
            {
                _ = MakeRoomAsync();
            }

            return true;
        }
    }

    private async Task<bool> RunRoundAsync(long limit, long addedBefore)
    {
        try
        {
            var total = await grains.GetGrain<ITotalSizeGrain>(0).MakeRoomAsync(limit);
            var silos = membership.CurrentSnapshot.Members.Values.Count(silo => silo.Status == SiloStatus.Active);
            lock (_lock)
            {
                _measuredTotal = total;
                _addedSince -= addedBefore;
                _silos = Math.Max(1, silos);
            }

            return total <= limit;
        }
        catch (Exception error)
        {
            LogPostponed(error);
            lock (_lock)
            {
                // With no total to go by, publishes are not held. The sweeper asks again within seconds.
                _measuredTotal = 0;
                _addedSince = 0;
            }

            return false;
        }
    }

    [LoggerMessage(LogLevel.Debug, "The total size will be checked later")]
    private partial void LogPostponed(Exception error);
}
