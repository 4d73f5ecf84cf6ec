using System.Collections.Concurrent;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Hosting.Clustering;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Hosting.Startup;

namespace Topics.Gateway.Subscribing;

/// <summary>All streams and held polls of a gateway: their limit, their one clock, and ending them all at once.</summary>
internal sealed class OpenStreams : BackgroundService
{
    private static readonly TimeSpan LongestTick = TimeSpan.FromMilliseconds(500), ShortestTick = TimeSpan.FromMilliseconds(5);
    private static readonly TimeSpan WriteTimeoutAtShutdown = TimeSpan.FromSeconds(2);

    private readonly ConcurrentDictionary<IFeedReader, HttpContext> _readers = new();
    private readonly HubSettings _settings;
    private readonly ClusterWatch _watch;
    private readonly Shutdown _shutdown;
    private int _count;

    public OpenStreams(HubSettings settings, ClusterWatch watch, Shutdown shutdown, CatchUp catchUp, GatewayTelemetry telemetry, TimeProvider time)
    {
        (_settings, _watch, _shutdown, CatchUp, Time) = (settings, watch, shutdown, catchUp, time);
        telemetry.Meter.CreateObservableUpDownCounter("topics.streams", () => _count, description: "Open streams and held polls.");
        watch.Lost += () => EndAll(Notice.Unavailable);
        shutdown.Draining.Register(() => EndAll(Notice.Shutdown));
    }

    public CatchUp CatchUp { get; }

    public TimeProvider Time { get; }

    public long Ticks(TimeSpan span) => (long)(span.TotalSeconds * Time.TimestampFrequency);

    /// <summary>The reader must be removed again, even if this refuses it.</summary>
    public void Add(IFeedReader reader, HttpContext context)
    {
        // Added before the checks, so that a shutdown or an outage either refuses it here or ends it there.
        _readers[reader] = context;
        if (Interlocked.Increment(ref _count) > _settings.Limits.MaxStreams)
        {
            throw Refusal.Full($"This gateway holds its limit of {_settings.Limits.MaxStreams} streams. Try again, add a gateway, or raise Topics:Limits:MaxStreams.");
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
        lock (reader)
        {
            _readers.TryRemove(reader, out _);
        }

        Interlocked.Decrement(ref _count);
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        var stream = _settings.Stream;
        var tick = new[] { LongestTick, stream.Heartbeat / 4, stream.WriteTimeout / 4, stream.MaxLifetime / 20 ?? LongestTick }.Min();
        using var timer = new PeriodicTimer(tick < ShortestTick ? ShortestTick : tick, Time);
        while (await timer.WaitForNextTickAsync(stoppingToken))
        {
            // Half a tick early, so that heartbeats keep their period on average.
            var (now, heartbeat) = (Time.GetTimestamp(), Ticks(stream.Heartbeat - (tick / 2)));
            var writeTimeout = Ticks(_shutdown.Draining.IsCancellationRequested ? WriteTimeoutAtShutdown : stream.WriteTimeout);
            foreach (var (reader, _) in _readers)
            {
                if (reader is Subscriber subscriber && !subscriber.Tick(now, heartbeat, writeTimeout))
                {
                    Drop(subscriber);
                }
            }
        }
    }

    // Kestrel reuses a context for the next request, so it may only be touched while its reader is still listed.
    private void Drop(Subscriber subscriber)
    {
        lock (subscriber)
        {
            if (_readers.TryRemove(subscriber, out var context))
            {
                context.Abort();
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
