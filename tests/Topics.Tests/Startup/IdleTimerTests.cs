using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;

namespace Topics.Tests.Startup;

public sealed class IdleTimerTests
{
    [Fact]
    public async Task No_timer_wakes_an_embedded_hub_more_often_than_the_clock_of_its_streams()
    {
        var clock = new WatchedClock();
        await using var hub = await Hub.StartAsync(services => services.AddSingleton<TimeProvider>(clock), []);
        var streamTick = TimeSpan.FromMilliseconds(500);

        await Wait.UntilAsync(() => clock.Periods.Contains(streamTick), "the clock of the streams runs");

        Assert.Equal(streamTick, clock.Periods.Min());
    }

    private sealed class WatchedClock : TimeProvider
    {
        /// <summary>Those of the repeating timers that have been started.</summary>
        public ConcurrentBag<TimeSpan> Periods { get; } = [];

        public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
        {
            if (dueTime != Timeout.InfiniteTimeSpan && period > TimeSpan.Zero)
            {
                Periods.Add(period);
            }

            return base.CreateTimer(callback, state, dueTime, period);
        }
    }
}
