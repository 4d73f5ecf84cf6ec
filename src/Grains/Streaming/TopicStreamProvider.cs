using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using Orleans.Streams;
using Topics.Grains.Contracts;
using Topics.Grains.Events;

namespace Topics.Grains.Streaming;

/// <summary>
/// Grain streams that push, built on one grain observer. Orleans' memory streams poll, lose their queues with a silo
/// and drop subscriptions when the cluster restarts. Here a subscription is a lease that the gateway renews from its
/// own cursor, so it survives all of that and a renewal fetches any missed tail.
/// </summary>
internal sealed partial class TopicStreamProvider(
    Func<IGrainFactory> grains,
    TimeProvider time,
    ILogger<TopicStreamProvider> logger
) : IStreamProvider, ITopicObserver
{
    public const string ProviderName = "topics";

    private const int RenewalsAtOnce = 128;
    private static readonly TimeSpan RenewalPeriod = TopicGrains.Lease / 3;

    // Looking through every lease each second would be a good part of an idle gateway's work.
    private static readonly TimeSpan LookPeriod = TimeSpan.FromSeconds(15);

    // Longer than a topic takes to leave a dead or frozen silo.
    private static readonly TimeSpan GiveUpAfter = TimeSpan.FromSeconds(20);

    private readonly ConcurrentDictionary<Guid, TopicSubscription> _subscriptions = new();
    private readonly Lock _lock = new();
    private ITopicObserver? _reference;
    private long _lookAt;

    public string Name => ProviderName;

    public bool IsRewindable => true;

    public int Count => _subscriptions.Count;

    public IEnumerable<TopicSubscription> Subscriptions => _subscriptions.Select(pair => pair.Value);

    private ITopicObserver Reference
    {
        get
        {
            lock (_lock)
            {
                return _reference ??= grains().CreateObjectReference<ITopicObserver>(this);
            }
        }
    }

    public IAsyncStream<T> GetStream<T>(StreamId streamId) =>
        new TopicStream(this, streamId) as IAsyncStream<T>
        ?? throw new ArgumentException($"A topic is a stream of {nameof(Page)}.");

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
            await GrainOf(subscription).UnsubscribeAsync(subscription.HandleId);
        }
        catch (Exception error)
        {
            // The grain finds out at its next push.
            LogCallFailed(logger, error, subscription.StreamId);
        }
    }

    /// <summary>Makes every lease due, for when topics may have moved or pushes may have been lost.</summary>
    public void ExpireLeases()
    {
        foreach (var subscription in Subscriptions)
        {
            Expire(subscription);
        }
    }

    /// <summary>Renews the leases that are due. Those that fail stay due, and in the end their observers get the error.</summary>
    public Task RenewDueAsync(CancellationToken cancellation)
    {
        var now = time.GetTimestamp();
        if (now < Volatile.Read(ref _lookAt))
        {
            return Task.CompletedTask;
        }

        Interlocked.Exchange(ref _lookAt, After(LookPeriod));
        var options = new ParallelOptions { MaxDegreeOfParallelism = RenewalsAtOnce, CancellationToken = cancellation };
        var due = Subscriptions.Where(subscription => subscription.RenewAt <= now).ToList();
        return due.Count == 0
            ? Task.CompletedTask
            : Parallel.ForEachAsync(due, options, (subscription, _) => RenewAsync(subscription));
    }

    public Task<Position?> PushAsync(Guid subscription, Page page) =>
        Task.FromResult(_subscriptions.GetValueOrDefault(subscription)?.Receive(page));

    public Task<int> CountStreamsAsync(Guid subscription) =>
        Task.FromResult((_subscriptions.GetValueOrDefault(subscription)?.Observer as ICountsStreams)?.Streams ?? 0);

    public Task<bool> RenewSoonAsync(Guid subscription)
    {
        if (_subscriptions.TryGetValue(subscription, out var known))
        {
            Expire(known);
        }

        return Task.FromResult(known is not null);
    }

    private void Expire(TopicSubscription subscription)
    {
        subscription.RenewAt = long.MinValue;
        Volatile.Write(ref _lookAt, long.MinValue);
    }

    private long After(TimeSpan span) => time.GetTimestamp() + (long)(span.TotalSeconds * time.TimestampFrequency);

    private ITopicGrain GrainOf(TopicSubscription subscription) =>
        grains().Topic(subscription.StreamId.GetKeyAsString());

    private async Task LeaseAsync(TopicSubscription subscription, Position? after)
    {
        // Set before the call, so that an expiry during it is not overwritten. Spread, so that renewals do not bunch.
        subscription.RenewAt = After(RenewalPeriod * (1 - (Random.Shared.NextDouble() / 4)));
        var start = await GrainOf(subscription).SubscribeAsync(subscription.HandleId, Reference, after);
        subscription.Receive(new(start, []));
    }

    private async ValueTask RenewAsync(TopicSubscription subscription)
    {
        if (!_subscriptions.ContainsKey(subscription.HandleId) || subscription.Cursor is not { } cursor)
        {
            return;
        }

        try
        {
            await LeaseAsync(subscription, cursor);
            subscription.FailingSince = null;
        }
        catch (Exception error)
        {
            LogCallFailed(logger, error, subscription.StreamId);
            Expire(subscription);
            if (time.GetElapsedTime(subscription.FailingSince ??= time.GetTimestamp()) > GiveUpAfter)
            {
                await subscription.Observer.OnErrorAsync(error);
            }
        }
    }

    [LoggerMessage(LogLevel.Debug, "The grain of {Stream} did not answer")]
    private static partial void LogCallFailed(ILogger logger, Exception error, StreamId stream);
}
