namespace Topics.Silo.Membership;

/// <summary>
/// The clock of Orleans' membership in a silo that can have no peers. Orleans looks for stalls ten times a second, so
/// that a stalled silo does not blame others. Those were about half of an idle hub's timer wakes, so this never starts
/// that timer, or any other as fast.
/// </summary>
/// <remarks>Never use it in a cluster. There, judging a missed probe waits for that timer's next tick.</remarks>
internal sealed class LoneSiloClock(TimeProvider time) : TimeProvider
{
    private static readonly TimeSpan ShortestPeriod = TimeSpan.FromSeconds(1);

    public override long TimestampFrequency => time.TimestampFrequency;

    public override DateTimeOffset GetUtcNow() => time.GetUtcNow();

    public override long GetTimestamp() => time.GetTimestamp();

    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
    {
        var repeatsQuickly = period > TimeSpan.Zero && period < ShortestPeriod;
        return time.CreateTimer(callback, state, repeatsQuickly ? Timeout.InfiniteTimeSpan : dueTime, period);
    }
}
