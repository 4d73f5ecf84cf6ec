using System.Collections.Concurrent;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Telemetry;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Subscribing;

/// <summary>All streams and held polls of a gateway: their limit, their one clock, and ending them all at once.</summary>
internal sealed partial class OpenStreams : BackgroundService
{
    private static readonly TimeSpan LongestTick = TimeSpan.FromMilliseconds(500),
        ShortestTick = TimeSpan.FromMilliseconds(5);
    private static readonly TimeSpan WriteTimeoutAtShutdown = TimeSpan.FromSeconds(2);

    private readonly ConcurrentDictionary<IFeedReader, bool> _readers = new();
    private readonly SemaphoreSlim _turns = new(2 * Environment.ProcessorCount);
    private readonly HubSettings _settings;
    private readonly ClusterWatch _watch;
    private readonly Shutdown _shutdown;
    private readonly ILogger _logger;
    private int _count;

    public OpenStreams(
        HubSettings settings,
        ClusterWatch watch,
        Shutdown shutdown,
        CatchUp catchUp,
        GatewayTelemetry telemetry,
        TimeProvider time,
        ILogger<OpenStreams> logger
    )
    {
        (_settings, _watch, _shutdown, CatchUp, Telemetry, Time, _logger) = (
            settings,
            watch,
            shutdown,
            catchUp,
            telemetry,
            time,
            logger
        );
        telemetry.Meter.CreateObservableUpDownCounter(
            "topics.streams",
            () => _count,
            description: "Open streams and held polls."
        );
        watch.Lost += () => EndAll(Notice.Unavailable);
        shutdown.Draining.Register(() => EndAll(Notice.Shutdown));
    }

    public CatchUp CatchUp { get; }

    public GatewayTelemetry Telemetry { get; }

    public TimeProvider Time { get; }

    public long Ticks(TimeSpan span) => (long)(span.TotalSeconds * Time.TimestampFrequency);

    /// <summary>The reader must be removed again, even if this refuses it.</summary>
    public void Add(IFeedReader reader)
    {
        // Added before the checks, so that a shutdown or an outage either refuses it here or ends it there.
        _readers[reader] = true;
        if (Interlocked.Increment(ref _count) > _settings.Limits.MaxStreams)
        {
            throw Refusal.Full(
                $"This gateway holds its limit of {_settings.Limits.MaxStreams} streams. Try again, add a gateway, or raise Topics:Limits:MaxStreams."
            );
        }

        if (_shutdown.Draining.IsCancellationRequested)
        {
            throw Refusal.ShuttingDown();
        }

        if (_watch is { IsLost: true, Fault: { } fault })
        {
            throw Refusal.Unavailable(fault);
        }
    }

    public void Remove(IFeedReader reader)
    {
        _readers.TryRemove(reader, out _);
        Interlocked.Decrement(ref _count);
    }

    /// <summary>
    /// Streams with a backlog queue here between writes. Thousands of them in the thread pool's own queue would hold up
    /// each step of a grain call for seconds, and a busy gateway would take itself for one that is cut off.
    /// </summary>
    public async Task NextTurnAsync()
    {
        await _turns.WaitAsync();
        await Task.Yield();
        _turns.Release();
    }

    /// <summary>Waits for the last goodbyes, which Kestrel cannot do for connections that it has handed over.</summary>
    public override async Task StopAsync(CancellationToken cancellationToken)
    {
        while (!_readers.IsEmpty && !cancellationToken.IsCancellationRequested)
        {
            await Task.Delay(ShortestTick, Time, CancellationToken.None);
        }

        await base.StopAsync(cancellationToken);
    }

    [LoggerMessage(LogLevel.Error, "A stream failed")]
    public partial void LogFailed(Exception error);

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        var stream = _settings.Stream;
        var tick = new[]
        {
            LongestTick,
            stream.Heartbeat / 4,
            stream.WriteTimeout / 4,
            stream.MaxLifetime / 20 ?? LongestTick,
        }.Min();
        using var timer = new PeriodicTimer(tick < ShortestTick ? ShortestTick : tick, Time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            // Half a tick early, so that heartbeats keep their period on average.
            var (now, heartbeat) = (Time.GetTimestamp(), Ticks(stream.Heartbeat - (tick / 2)));
            var writeTimeout = Ticks(
                _shutdown.Draining.IsCancellationRequested ? WriteTimeoutAtShutdown : stream.WriteTimeout
            );
            foreach (var (reader, _) in _readers)
            {
                (reader as Subscriber)?.Tick(now, heartbeat, writeTimeout);
            }
        }
    }

    private void EndAll(Notice reason)
    {
        foreach (var (reader, _) in _readers)
        {
            reader.End(reason);
        }
    }
}
