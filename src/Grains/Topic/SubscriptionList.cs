using Microsoft.Extensions.Logging;
using Topics.Grains.Contracts;
using Topics.Grains.Events;

namespace Topics.Grains.Topic;

/// <summary>
/// The gateways subscribed to a topic or a journal. Each has its own cursor and one page in flight, so a dead one
/// delays no other. A gateway answers every push with its position, which mends lost, repeated and late pushes alike.
/// </summary>
internal sealed partial class SubscriptionList(string topic, TopicServices services, IPushSource source)
{
    private static readonly TimeSpan GiveUpAfter = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan LongestAnswer = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan ShortestPause = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(5);

    private readonly Dictionary<Guid, Subscription> _subscriptions = [];
    private bool _stopped;

    /// <summary>Raised when a gateway joins or leaves.</summary>
    public event Action? Changed;

    /// <summary>Raised before that when one leaves, or is given up on.</summary>
    public event Action<Guid>? Removed;

    public bool IsEmpty => _subscriptions.Count == 0;

    public Dictionary<Guid, ITopicObserver> Observers =>
        _subscriptions.ToDictionary(pair => pair.Key, pair => pair.Value.Observer);

    /// <summary>Takes over the list of an earlier activation. The first push to each finds where it stands.</summary>
    public void Restore(Dictionary<Guid, ITopicObserver> observers)
    {
        foreach (var (id, observer) in observers)
        {
            _subscriptions.TryAdd(id, new Subscription(id, observer) { RenewedAt = services.Time.GetTimestamp() });
        }

        PushAll();
    }

    /// <summary>The same for subscriptions that no activation has listed yet.</summary>
    public void Adopt(Dictionary<Guid, ITopicObserver> observers)
    {
        var isNews = !observers.Keys.All(_subscriptions.ContainsKey);
        if (isNews)
        {
            Restore(observers);
            Changed?.Invoke();
        }
    }

    /// <summary>Whether the gateway has told this activation where it stands.</summary>
    public bool HasAnswered(Guid id) => _subscriptions.GetValueOrDefault(id)?.Cursor is not null;

    public void Renew(Guid id, ITopicObserver observer, Position cursor)
    {
        var isNew = !_subscriptions.ContainsKey(id);
        if (isNew)
        {
            _subscriptions[id] = new Subscription(id, observer);
        }

        var subscription = _subscriptions[id];
        subscription.RenewedAt = services.Time.GetTimestamp();
        subscription.Cursor = cursor;
        RemoveLapsed();
        if (isNew)
        {
            Changed?.Invoke();
        }

        PushAll();
    }

    public void Remove(Guid id)
    {
        if (_subscriptions.Remove(id))
        {
            Removed?.Invoke(id);
            Changed?.Invoke();
        }
    }

    public void RemoveLapsed()
    {
        var lapsed = _subscriptions
            .Values.Where(subscription => SinceRenewal(subscription) > TopicGrains.Lease)
            .ToList();
        foreach (var subscription in lapsed)
        {
            Remove(subscription.Id);
        }
    }

    public void PushAll()
    {
        // A push that ends at once may remove its subscription, which a dictionary allows during enumeration.
        foreach (var subscription in _subscriptions.Values)
        {
            if (!subscription.IsPushing)
            {
                _ = PushUntilCurrentAsync(subscription);
            }
        }

        ReleaseDelivered();
    }

    /// <summary>Asks the gateways, so that they need not report each connection. A silent one counts none.</summary>
    /// <param name="parked">Those that wait in the topic's head. They are asked too.</param>
    public async Task<int> CountStreamsAsync(Dictionary<Guid, ITopicObserver> parked)
    {
        var all = Observers.UnionBy(parked, pair => pair.Key);
        var counts = await AskAllAsync(all, (observer, id) => observer.CountStreamsAsync(id));
        return counts.Sum();
    }

    /// <summary>Tells the gateways to renew, which brings the grain back after this activation has gone.</summary>
    public async Task StopAsync(DeactivationReason reason)
    {
        _stopped = true;

        // When a silo leaves, gateways see the cluster change and renew by themselves.
        if (reason.ReasonCode != DeactivationReasonCode.ShuttingDown)
        {
            await AskAllAsync(Observers, (observer, id) => observer.RenewSoonAsync(id));
        }
    }

    // Each pause is a quarter of those before it together, so they grow slowly.
    private static TimeSpan NextPause(TimeSpan pausedSoFar) =>
        TimeSpan.FromTicks(Math.Clamp(pausedSoFar.Ticks / 4, ShortestPause.Ticks, LongestPause.Ticks));

    private TimeSpan SinceRenewal(Subscription subscription) => services.Time.GetElapsedTime(subscription.RenewedAt);

    private Task<T?[]> AskAllAsync<T>(
        IEnumerable<KeyValuePair<Guid, ITopicObserver>> observers,
        Func<ITopicObserver, Guid, Task<T>> ask
    ) => Task.WhenAll(observers.Select(pair => AnswerOrDefaultAsync(ask(pair.Value, pair.Key))));

    private async Task<T?> AnswerOrDefaultAsync<T>(Task<T> answer)
    {
        try
        {
            return await answer.WaitAsync(LongestAnswer, services.Time);
        }
        catch (Exception error)
        {
            LogUnanswered(services.Logger, error, topic);
            return default;
        }
    }

    private bool NeedsPush(Subscription subscription)
    {
        if (_stopped || _subscriptions.GetValueOrDefault(subscription.Id) != subscription)
        {
            return false;
        }

        return subscription.Cursor != source.Tip || subscription.Loss != source.Loss;
    }

    private async Task PushUntilCurrentAsync(Subscription subscription)
    {
        subscription.IsPushing = true;
        while (NeedsPush(subscription))
        {
            try
            {
                await PushAsync(subscription);
            }
            catch (Exception error)
            {
                LogUnanswered(services.Logger, error, topic);
                await PauseOrGiveUpAsync(subscription);
            }

            // The local gateway answers at once, and other calls must get their turns between its pages.
            if (NeedsPush(subscription))
            {
                await Task.Yield();
            }
        }

        subscription.IsPushing = false;
    }

    private async Task PushAsync(Subscription subscription)
    {
        var page = await source.NextPageAsync(subscription.Cursor);
        services.Telemetry.Pushes.Add(1);
        var gateway = services.LocalGateway.Resolve(subscription.Observer);
        subscription.Cursor = await gateway.PushAsync(subscription.Id, page).WaitAsync(services.Silos.Next);
        subscription.Loss = page.Loss;
        subscription.Paused = TimeSpan.Zero;
        if (subscription.Cursor is null)
        {
            Remove(subscription.Id);
        }

        ReleaseDelivered();
    }

    private async Task PauseOrGiveUpAsync(Subscription subscription)
    {
        if (subscription.Paused > GiveUpAfter && SinceRenewal(subscription) > GiveUpAfter)
        {
            Remove(subscription.Id);
            return;
        }

        var pause = NextPause(subscription.Paused);
        subscription.Paused += pause;
        ReleaseDelivered();
        await Task.Delay(pause, services.Time);
    }

    private void ReleaseDelivered()
    {
        var slowest = IPushSource.NoGateway;
        foreach (var subscription in _subscriptions.Values)
        {
            // When memory is short, a gateway that does not answer has no claim on it.
            var isAnswering = subscription.Paused == TimeSpan.Zero;
            if (isAnswering || !services.Budget.IsHalfSpent)
            {
                slowest = Math.Min(slowest, subscription.Cursor?.Sequence ?? 0);
            }
        }

        source.Delivered(slowest);
    }

    [LoggerMessage(LogLevel.Debug, "A gateway subscribed to {Topic} could not be served")]
    private static partial void LogUnanswered(ILogger logger, Exception error, string topic);

    private sealed class Subscription(Guid id, ITopicObserver observer)
    {
        public Guid Id => id;

        public ITopicObserver Observer => observer;

        /// <summary>Where the gateway said that it stands. Null until it has said so.</summary>
        public Position? Cursor { get; set; }

        /// <summary>The loss that the gateway has been sent.</summary>
        public Loss? Loss { get; set; }

        public long RenewedAt { get; set; }

        /// <summary>The sum of the pauses since a push last worked.</summary>
        public TimeSpan Paused { get; set; }

        public bool IsPushing { get; set; }
    }
}
