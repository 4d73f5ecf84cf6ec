using Topics.Hosting.Lifetime;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Subscribing;

/// <summary>The one timer of all streams. It brings their heartbeats, deadlines and write timeouts.</summary>
internal sealed class StreamClock(StreamServices services, HubSettings settings, Shutdown shutdown) : BackgroundService
{
    private const int TicksInATimeout = 4;

    // A stream's lifetime is spread up to 95% of the setting, so a tick may be a twentieth late.
    private const int TicksInALifetime = 20;

    private static readonly TimeSpan LongestTick = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan ShortestTick = TimeSpan.FromMilliseconds(5);
    private static readonly TimeSpan WriteTimeoutAtShutdown = TimeSpan.FromSeconds(2);

    /// <summary>Waits for the last goodbyes, which Kestrel cannot do for connections that it has handed over.</summary>
    public override async Task StopAsync(CancellationToken cancellationToken)
    {
        while (!services.Readers.IsEmpty && !cancellationToken.IsCancellationRequested)
        {
            await Task.Delay(ShortestTick, services.Time, CancellationToken.None);
        }

        await base.StopAsync(cancellationToken);
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        var tick = TickFor(settings.Stream);

        // Half a tick early, so that heartbeats keep their period on average.
        var heartbeat = services.Ticks(settings.Stream.Heartbeat - (tick / 2));
        using var timer = new PeriodicTimer(tick < ShortestTick ? ShortestTick : tick, services.Time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            var now = services.Time.GetTimestamp();
            var isDraining = shutdown.Draining.IsCancellationRequested;
            var writeTimeout = services.Ticks(isDraining ? WriteTimeoutAtShutdown : settings.Stream.WriteTimeout);
            services.Clocked.Tick(now, heartbeat, writeTimeout);
        }
    }

    private static TimeSpan TickFor(StreamSettings stream)
    {
        TimeSpan[] limits =
        [
            LongestTick,
            stream.Heartbeat / TicksInATimeout,
            stream.WriteTimeout / TicksInATimeout,
            stream.MaxLifetime / TicksInALifetime ?? LongestTick,
        ];
        return limits.Min();
    }
}
