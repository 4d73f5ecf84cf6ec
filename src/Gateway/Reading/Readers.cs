using System.Collections.Concurrent;
using Microsoft.AspNetCore.Connections.Features;
using Topics.Gateway.Access;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Gateway.Refusals;
using Topics.Gateway.Telemetry;
using Topics.Gateway.Users;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Listening;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Hosting.Tokens;

namespace Topics.Gateway.Reading;

/// <summary>All streams and held polls of a gateway: their limits, and ending many at once. Thread-safe.</summary>
internal sealed class Readers
{
    private readonly ConcurrentDictionary<IReader, Admission> _readers = new();
    private readonly int _limit;
    private readonly Quotas _quotas;
    private readonly RevocationList _revocations;
    private readonly ClusterWatch _watch;
    private readonly Shutdown _shutdown;

    // Kept apart, because counting the dictionary takes all its locks.
    private int _count;

    public Readers(
        HubSettings settings,
        Quotas quotas,
        RevocationList revocations,
        ClusterWatch watch,
        Shutdown shutdown,
        GatewayTelemetry telemetry
    )
    {
        _limit = settings.Limits.MaxStreams;
        _quotas = quotas;
        _revocations = revocations;
        _watch = watch;
        _shutdown = shutdown;
        telemetry.Meter.CreateObservableUpDownCounter(
            "topics.streams",
            () => _count,
            description: "Open streams and held polls."
        );
        revocations.Changed += EndRevoked;
        watch.Lost += () => EndAll(Notice.Unavailable);
        shutdown.Draining.Register(() => EndAll(Notice.Shutdown));
    }

    public int Count => Volatile.Read(ref _count);

    public bool IsEmpty => _readers.IsEmpty;

    /// <summary>The reader must be removed again, even if this refuses it.</summary>
    public void Add(IReader reader, HttpContext context)
    {
        // Added before the checks, so that a shutdown, outage or revocation either refuses it here or ends it there.
        var identity = context.Caller().Identity;
        _readers[reader] = new Admission(identity, Quota: null);
        var count = Interlocked.Increment(ref _count);
        if (count > _limit)
        {
            throw GatewayRefusal.Busy(
                $"This gateway holds its limit of {_limit} streams. "
                    + "Try again, add a gateway, or raise Topics:Limits:MaxStreams."
            );
        }

        DemandOpenFile(context);
        if (_shutdown.Draining.IsCancellationRequested)
        {
            throw Refusal.ShuttingDown();
        }

        if (_watch is { IsLost: true, Fault: { } fault })
        {
            throw Refusal.Unavailable(fault);
        }

        _revocations.RefuseIfRevoked(identity);
        if (_quotas.TakeStream(identity) is { } quota)
        {
            _readers[reader] = new Admission(identity, quota);
        }
    }

    public void Remove(IReader reader)
    {
        _readers.TryRemove(reader, out var admission);
        admission.Quota?.Dispose();
        Interlocked.Decrement(ref _count);
    }

    private static void DemandOpenFile(HttpContext context)
    {
        if (context.Socket() is not { } socket || OpenFiles.MayHoldStream(socket.SafeHandle))
        {
            return;
        }

        // That frees the descriptor, and lets the client come back on a lower one.
        context.Features.Get<IConnectionLifetimeNotificationFeature>()?.RequestClose();
        throw GatewayRefusal.Busy(
            $"This gateway is near its limit of {OpenFiles.Limit} open files. "
                + "Try again, add a gateway, or raise that limit."
        );
    }

    private void EndAll(Notice reason)
    {
        foreach (var (reader, _) in _readers)
        {
            reader.End(reason);
        }
    }

    private void EndRevoked()
    {
        foreach (var (reader, admission) in _readers)
        {
            if (_revocations.IsRevoked(admission.Identity))
            {
                reader.End(Notice.Revoked);
            }
        }
    }

    /// <summary>Whose a reader is, and its place in that user's quota.</summary>
    private readonly record struct Admission(Identity? Identity, IDisposable? Quota);
}
