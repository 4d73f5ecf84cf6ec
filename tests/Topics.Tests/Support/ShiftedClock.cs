using Microsoft.Extensions.DependencyInjection;

namespace Topics.Tests.Support;

/// <summary>
/// A calendar that a test moves forward, while timers go on running in real time, as Orleans needs them to.
/// </summary>
internal sealed class ShiftedClock : TimeProvider
{
    private long _ticks;

    public override DateTimeOffset GetUtcNow() => base.GetUtcNow().AddTicks(Volatile.Read(ref _ticks));

    public void Advance(TimeSpan span) => Interlocked.Add(ref _ticks, span.Ticks);

    public Task<Hub> StartHubAsync(params string[] settings) =>
        Hub.StartAsync(services => services.AddSingleton<TimeProvider>(this), settings);
}
