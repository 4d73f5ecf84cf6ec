using Topics.Grains.Cluster;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Names;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Cluster;

/// <summary>
/// Calls grains, and keeps trying through the moments in which a topic has no silo or the store blinks. Thread-safe.
/// </summary>
internal sealed partial class TopicCalls(
    ClusterWatch watch,
    SiloChanges silos,
    LocalTopics localTopics,
    Shutdown shutdown,
    TimeProvider time,
    ILogger<TopicCalls> logger
)
{
    /// <summary>How long a write waits for a topic to move. Readers give up sooner, since they come back.</summary>
    public static readonly TimeSpan WritePatience = TimeSpan.FromSeconds(15);

    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(10);
    private static readonly TimeSpan LongestPause = TimeSpan.FromMilliseconds(200);

    public Task<T> ReadAsync<T>(TopicName topic, Func<ITopicGrain, Task<T>> call) =>
        CallAsync(topic, call, ClusterWatch.Patience);

    public Task WriteAsync(TopicName topic, Func<ITopicGrain, Task> call)
    {
        async Task<bool> AttemptAsync(ITopicGrain grain)
        {
            await call(grain);
            return true;
        }

        return CallAsync(topic, AttemptAsync, WritePatience);
    }

    public Task<Outcome[]> AppendAsync(TopicName topic, Batch batch, TimeSpan patience)
    {
        Task<Outcome[]> AttemptAsync(IGrainFactory grains)
        {
            if (TryAppendLocally(topic, batch) is { } local)
            {
                return local;
            }

            return grains.Topic(topic.Value).AppendAsync(batch).WaitAsync(silos.Next);
        }

        return RetryAsync(AttemptAsync, PatienceWith(topic, patience));
    }

    /// <summary>Fails with a <see cref="Refusal"/> only.</summary>
    public async Task<T> RetryAsync<T>(Func<IGrainFactory, Task<T>> call, TimeSpan patience)
    {
        var started = time.GetTimestamp();
        var pause = FirstPause;
        var hasMetMove = false;
        for (var attempt = 0; ; attempt++)
        {
            try
            {
                var answer = call(watch.Grains);

                // Each call has a timeout of its own, which is enough for the first attempt.
                if (attempt > 0)
                {
                    answer = answer.WaitAsync(TimeLeft(patience, started), time, shutdown.Overdue);
                }

                return await answer;
            }
            catch (Exception error)
            {
                LogRetrying(error);
                if (shutdown.Overdue.IsCancellationRequested)
                {
                    throw Refusal.ShuttingDown();
                }

                // A move ends with the failures of a failover, by when the shorter patience may be over.
                hasMetMove |= error is StoreException { IsMoving: true };
                if (TimeLeft(PatienceFor(error, patience, hasMetMove), started) <= pause)
                {
                    throw Refusal.Unavailable(CauseOf(error));
                }
            }

            await Task.Delay(pause, time);
            pause = Shorter(2 * pause, LongestPause);
        }
    }

    private static TimeSpan Shorter(TimeSpan one, TimeSpan other) => one < other ? one : other;

    private Task<Outcome[]>? TryAppendLocally(TopicName topic, Batch batch)
    {
        // A silo that has been voted out stops without deactivating its grains, and those can push to nobody else.
        if (shutdown.Fault is not null || shutdown.Draining.IsCancellationRequested)
        {
            return null;
        }

        // The timeout is by the real clock, as Orleans' is.
        return localTopics.TryAppend(topic.Value, batch)?.WaitAsync(ClusterSetup.ResponseTimeout);
    }

    private Task<T> CallAsync<T>(TopicName topic, Func<ITopicGrain, Task<T>> call, TimeSpan patience) =>
        RetryAsync(grains => call(grains.Topic(topic.Value)), PatienceWith(topic, patience));

    // A topic whose shard stays down gets one attempt, as all do while the whole store is down.
    private TimeSpan PatienceWith(TopicName topic, TimeSpan patience) =>
        watch.Shards.StaysDown(topic.Value) ? TimeSpan.Zero : patience;

    private TimeSpan TimeLeft(TimeSpan patience, long started) =>
        patience - Shorter(time.GetElapsedTime(started), patience);

    // The full patience is for a topic or shard that is moving. A store that fails gets less, or none if that cannot
    // help.
    private TimeSpan PatienceFor(Exception error, TimeSpan patience, bool hasMetMove)
    {
        if (error is not StoreException failure)
        {
            return patience;
        }

        if (failure.Refused || watch.IsLost)
        {
            return TimeSpan.Zero;
        }

        return hasMetMove ? patience : Shorter(patience, ClusterWatch.Patience);
    }

    private string CauseOf(Exception error) =>
        error is StoreException ? error.Message : watch.Fault ?? ClusterWatch.Unreachable;

    [LoggerMessage(LogLevel.Debug, "A grain call failed")]
    private partial void LogRetrying(Exception error);
}
