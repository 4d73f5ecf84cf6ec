using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using Orleans.Streams;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Streaming;

/// <summary>
/// Orleans streams that push, built on one grain observer. Orleans' own memory streams poll, lose their queues with a
/// silo, and drop subscriptions when the cluster restarts. Here a subscription is a lease that the gateway renews from
/// its own cursor. So it survives all of that, and a renewal fetches any events that were missed.
/// </summary>
/// <remarks>Any thread may call any member, but calls of <see cref="RenewDueAsync"/> must not overlap.</remarks>
internal sealed partial class TopicStreamProvider(
    Func<IGrainFactory> grains,
    ParkingCalls parking,
    LocalGateway localGateway,
    TimeProvider time,
    ILogger<TopicStreamProvider> logger
) : IStreamProvider, ITopicObserver
{
    public const string ProviderName = "topics";

    /// <summary>Longer than a topic takes to leave a dead or frozen silo.</summary>
    public static readonly TimeSpan GiveUpAfter = TimeSpan.FromSeconds(20);

    private const int RenewalsAtOnce = 128;

    // A renewal comes early by a random part of its period, up to this much, so that renewals do not bunch.
    private const double RenewalSpread = 0.25;

    // A timestamp that has always passed.
    private const long AtOnce = long.MinValue;

    private static readonly TimeSpan RenewalPeriod = TopicGrains.Lease / 3;

    // Looking through every lease each second would be a good part of an idle gateway's work.
    private static readonly TimeSpan ScanPeriod = TimeSpan.FromSeconds(15);

    private readonly ConcurrentDictionary<Guid, TopicSubscription> _subscriptions = new();
    private readonly Lock _referenceLock = new();
    private ITopicObserver? _reference;
    private string? _address;

    // The timestamp before which no scan for due leases is needed.
    private long _nextScanAt;

    public string Name => ProviderName;

    public bool IsRewindable => true;

    public int Count => _subscriptions.Count;

    /// <summary>Avoids the dictionary's <c>Values</c>, which takes all its locks and makes a copy.</summary>
    public IEnumerable<TopicSubscription> Subscriptions => _subscriptions.Select(pair => pair.Value);

    // What grains call this gateway by. It is made on first use, because the cluster is not there at the start.
    private ITopicObserver Reference
    {
        get
        {
            lock (_referenceLock)
            {
                if (_reference is null)
                {
                    _reference = grains().CreateObjectReference<ITopicObserver>(this);
                    localGateway.Set(_reference, this);
                }

                return _reference;
            }
        }
    }

    public IAsyncStream<T> GetStream<T>(StreamId streamId)
    {
        if (new TopicStream(this, streamId) is not IAsyncStream<T> stream)
        {
            throw new ArgumentException($"A topic is a stream of {nameof(Page)}.");
        }

        return stream;
    }

    public async Task<StreamSubscriptionHandle<Page>> SubscribeAsync(
        StreamId streamId,
        IAsyncObserver<Page> observer,
        Position? after
    )
    {
        var subscription = new TopicSubscription(this, streamId, observer);
        _subscriptions[subscription.HandleId] = subscription;
        try
        {
            await LeaseAsync(subscription, after);
            return subscription;
        }
        catch
        {
            _subscriptions.TryRemove(subscription.HandleId, out _);
            throw;
        }
    }

    public async Task UnsubscribeAsync(TopicSubscription subscription)
    {
        _subscriptions.TryRemove(subscription.HandleId, out _);
        try
        {
            var hasLeft = subscription.MayBeParked && await parking.LeaveAsync(RequestOf(subscription, after: null));
            if (!hasLeft)
            {
                await GrainOf(subscription).UnsubscribeAsync(subscription.HandleId);
            }
        }
        catch (Exception error)
        {
            // The grain finds out at its next push.
            LogCallFailed(logger, error, subscription.StreamId);
        }
    }

    /// <summary>
    /// Returns the topic's tip if the subscription is parked there, and else null. It never fails, and writes only if
    /// the head has lost the subscription. One that was parked and cannot be confirmed is renewed soon, since nothing
    /// may be pushed to it any more.
    /// </summary>
    public async Task<Page?> ParkAgainAsync(TopicSubscription subscription)
    {
        if (!subscription.MayBeParked)
        {
            return null;
        }

        Page? tip = null;
        try
        {
            tip = await parking.ParkAsync(RequestOf(subscription, subscription.Cursor));
            await UnsubscribeAgainIfEndedAsync(subscription);
        }
        catch (Exception error)
        {
            LogCallFailed(logger, error, subscription.StreamId);
        }

        if (tip is null)
        {
            Expire(subscription);
        }

        return tip;
    }

    /// <summary>Makes every lease due, for when topics may have moved or pushes may have been lost.</summary>
    public void ExpireLeases()
    {
        foreach (var subscription in Subscriptions)
        {
            Expire(subscription);
        }
    }

    /// <summary>
    /// Renews the leases that are due. One that fails stays due. If it keeps failing, its observer gets the error.
    /// One whose shard is down or moving waits for the shard, since the error would end streams that have live topics.
    /// </summary>
    public Task RenewDueAsync(Predicate<string> isShardSilent, CancellationToken cancellation)
    {
        var now = time.GetTimestamp();
        if (now < Volatile.Read(ref _nextScanAt))
        {
            return Task.CompletedTask;
        }

        // Set before the scan, so that a lease which expires during it brings another.
        Interlocked.Exchange(ref _nextScanAt, TimestampAfter(ScanPeriod));
        var due = Subscriptions.Where(subscription => subscription.RenewAt <= now).ToList();
        if (due.Count == 0)
        {
            return Task.CompletedTask;
        }

        var options = new ParallelOptions { MaxDegreeOfParallelism = RenewalsAtOnce, CancellationToken = cancellation };
        return Parallel.ForEachAsync(due, options, (subscription, _) => RenewAsync(subscription, isShardSilent));
    }

    public Task<Position?> PushAsync(Guid subscription, Page page)
    {
        var known = Find(subscription);
        if (known is { MayBeParked: true })
        {
            // The grain will now take it out of the head. That activation may be one which the cluster has given up on.
            known.MayBeParked = false;
            Expire(known);
        }

        return Task.FromResult(known?.Receive(page));
    }

    public Task<int> CountStreamsAsync(Guid subscription)
    {
        var counter = Find(subscription)?.Observer as ICountsStreams;
        return Task.FromResult(counter?.Streams ?? 0);
    }

    public Task<bool> RenewSoonAsync(Guid subscription)
    {
        var known = Find(subscription);
        if (known is null)
        {
            return Task.FromResult(false);
        }

        Expire(known);
        return Task.FromResult(true);
    }

    private TopicSubscription? Find(Guid id) => _subscriptions.GetValueOrDefault(id);

    private void Expire(TopicSubscription subscription)
    {
        subscription.RenewAt = AtOnce;
        Volatile.Write(ref _nextScanAt, AtOnce);
    }

    private long TimestampAfter(TimeSpan span) =>
        time.GetTimestamp() + (long)(span.TotalSeconds * time.TimestampFrequency);

    private SourceGrain GrainOf(TopicSubscription subscription) =>
        new(grains(), subscription.StreamId.GetKeyAsString());

    private ParkingRequest RequestOf(TopicSubscription subscription, Position? after)
    {
        _address ??= Reference.GetGrainId().ToString();
        var parked = new ParkedSubscription(subscription.HandleId, _address);
        return new ParkingRequest(subscription.StreamId.GetKeyAsString(), parked, after);
    }

    private async Task LeaseAsync(TopicSubscription subscription, Position? after)
    {
        // Set before the call, so that an expiry during the call is not overwritten.
        var early = RenewalSpread * Random.Shared.NextDouble();
        subscription.RenewAt = TimestampAfter(RenewalPeriod * (1 - early));
        if (subscription.MayBeParked && await parking.ParkAsync(RequestOf(subscription, after)) is { } tip)
        {
            subscription.ParkedAt ??= tip;
            subscription.Receive(tip);
            return;
        }

        subscription.MayBeParked = false;
        var start = await GrainOf(subscription).SubscribeAsync(subscription.HandleId, Reference, after);
        subscription.Receive(new Page(start, []));
    }

    private async ValueTask RenewAsync(TopicSubscription subscription, Predicate<string> isShardSilent)
    {
        // It may have ended since the scan. Without a cursor, its first call is still under way.
        var hasEnded = !_subscriptions.ContainsKey(subscription.HandleId);
        if (hasEnded || subscription.Cursor is not { } cursor)
        {
            return;
        }

        if (isShardSilent(subscription.StreamId.GetKeyAsString()))
        {
            Expire(subscription);
            subscription.FailingSince = null;
            return;
        }

        try
        {
            await LeaseAsync(subscription, cursor);
            subscription.FailingSince = null;
            await UnsubscribeAgainIfEndedAsync(subscription);
        }
        catch (Exception error)
        {
            LogCallFailed(logger, error, subscription.StreamId);
            Expire(subscription);
            subscription.FailingSince ??= time.GetTimestamp();
            if (time.GetElapsedTime(subscription.FailingSince.Value) > GiveUpAfter)
            {
                await subscription.Observer.OnErrorAsync(error);
            }
        }
    }

    // If it has ended during a call that renews it, its goodbye may have overtaken that call.
    private Task UnsubscribeAgainIfEndedAsync(TopicSubscription subscription) =>
        _subscriptions.ContainsKey(subscription.HandleId) ? Task.CompletedTask : UnsubscribeAsync(subscription);

    [LoggerMessage(LogLevel.Debug, "The grain of {Stream} did not answer")]
    private static partial void LogCallFailed(ILogger logger, Exception error, StreamId stream);
}
