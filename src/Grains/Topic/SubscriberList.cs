using Microsoft.Extensions.Logging;
using Topics.Grains.Contracts;
using Topics.Grains.Events;

namespace Topics.Grains.Topic;

/// <summary>
/// The gateways subscribed to a topic. Each has its own cursor and one page in flight, so a dead one delays no other.
/// A gateway answers every push with its position, which mends lost, repeated and late pushes alike.
/// </summary>
internal sealed partial class SubscriberList(
    string topic,
    TopicServices services,
    TopicRecord record,
    Replayer replayer
)
{
    private static readonly TimeSpan GiveUpAfter = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan LongestCount = TimeSpan.FromSeconds(1);

    private readonly Dictionary<Guid, Subscriber> _subscribers = [];
    private bool _stopped;

    /// <summary>Raised when a gateway joins or leaves.</summary>
    public event Action? Changed;

    public bool IsEmpty => _subscribers.Count == 0;

    public Dictionary<Guid, ITopicObserver> Observers =>
        _subscribers.ToDictionary(pair => pair.Key, pair => pair.Value.Observer);

    /// <summary>Takes over the list of an earlier activation. The first push to each finds out where it stands.</summary>
    public void Restore(Dictionary<Guid, ITopicObserver> observers)
    {
        foreach (var (id, observer) in observers)
        {
            _subscribers.TryAdd(id, new(id, observer) { RenewedAt = services.Time.GetTimestamp() });
        }

        PushAll();
    }

    public void Renew(Guid id, ITopicObserver observer, Position cursor)
    {
        var joins = !_subscribers.TryGetValue(id, out var subscriber);
        _subscribers[id] = subscriber ??= new(id, observer);
        subscriber.RenewedAt = services.Time.GetTimestamp();
        subscriber.Cursor = cursor;
        RemoveLapsed();
        if (joins)
        {
            Changed?.Invoke();
        }

        PushAll();
    }

    public void Remove(Guid id)
    {
        if (_subscribers.Remove(id))
        {
            Changed?.Invoke();
        }
    }

    public void RemoveLapsed()
    {
        foreach (
            var lapsed in _subscribers
                .Values.Where(other => services.Time.GetElapsedTime(other.RenewedAt) > TopicGrains.Lease)
                .ToList()
        )
        {
            Remove(lapsed.Id);
        }
    }

    public void PushAll()
    {
        // A push that fails at once removes its subscriber, which a dictionary allows during enumeration.
        foreach (var subscriber in _subscribers.Values)
        {
            if (!subscriber.Pushing)
            {
                _ = PushAsync(subscriber);
            }
        }

        ReleaseDelivered();
    }

    /// <summary>Asks the gateways rather than have them report every connection. One that does not answer counts none.</summary>
    public async Task<int> CountStreamsAsync() =>
        (
            await Task.WhenAll(
                _subscribers.Values.Select(subscriber => AskAsync(subscriber.Observer.CountStreamsAsync(subscriber.Id)))
            )
        ).Sum();

    /// <summary>Ends the pushes. Unless the cluster is changing, which gateways see for themselves, they are told to renew.</summary>
    public Task StopAsync(bool tell)
    {
        _stopped = true;
        return tell
            ? Task.WhenAll(
                _subscribers.Values.Select(subscriber => AskAsync(subscriber.Observer.RenewSoonAsync(subscriber.Id)))
            )
            : Task.CompletedTask;
    }

    private async Task<T?> AskAsync<T>(Task<T> answer)
    {
        try
        {
            return await answer.WaitAsync(LongestCount, services.Time);
        }
        catch (Exception error)
        {
            LogUnanswered(services.Logger, error, topic);
            return default;
        }
    }

    private async Task PushAsync(Subscriber subscriber)
    {
        subscriber.Pushing = true;
        while (
            !_stopped && subscriber.Cursor != record.Tip && _subscribers.GetValueOrDefault(subscriber.Id) == subscriber
        )
        {
            try
            {
                var page = subscriber.Cursor is { } cursor
                    ? await replayer.ReadAsync(cursor, live: true)
                    : await replayer.LocateAsync(new(StartKind.Now));
                services.Telemetry.Pushes.Add(1);
                subscriber.Cursor = await subscriber.Observer.PushAsync(subscriber.Id, page);
                subscriber.Waited = TimeSpan.Zero;
                if (subscriber.Cursor is null)
                {
                    Remove(subscriber.Id);
                }

                ReleaseDelivered();
            }
            catch (Exception error)
            {
                LogUnanswered(services.Logger, error, topic);
                if (subscriber.Waited > GiveUpAfter && services.Time.GetElapsedTime(subscriber.RenewedAt) > GiveUpAfter)
                {
                    Remove(subscriber.Id);
                    break;
                }

                var pause = TimeSpan.FromMilliseconds(Math.Clamp(subscriber.Waited.TotalMilliseconds / 4, 50, 5000));
                subscriber.Waited += pause;
                ReleaseDelivered();
                await Task.Delay(pause, services.Time);
            }
        }

        subscriber.Pushing = false;
    }

    private void ReleaseDelivered()
    {
        var slowest = long.MaxValue;
        foreach (var subscriber in _subscribers.Values)
        {
            // When memory is short, a gateway that does not answer has no claim on it.
            slowest =
                subscriber.Waited > TimeSpan.Zero && services.Budget.IsHalfSpent
                    ? slowest
                    : Math.Min(slowest, subscriber.Cursor?.Sequence ?? 0);
        }

        record.Buffer.Delivered(slowest);
    }

    [LoggerMessage(LogLevel.Debug, "A gateway subscribed to {Topic} could not be served")]
    private static partial void LogUnanswered(ILogger logger, Exception error, string topic);

    private sealed class Subscriber(Guid id, ITopicObserver observer)
    {
        public Guid Id => id;

        public ITopicObserver Observer => observer;

        public Position? Cursor { get; set; }

        public long RenewedAt { get; set; }

        /// <summary>The pauses since a push last worked.</summary>
        public TimeSpan Waited { get; set; }

        public bool Pushing { get; set; }
    }
}
