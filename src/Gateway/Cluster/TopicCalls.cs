using Topics.Grains.Contracts;
using Topics.Grains.Log;
using Topics.Grains.Names;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Cluster;

/// <summary>Calls grains, and keeps trying through the moments in which a topic has no silo or the store blinks.</summary>
internal sealed partial class TopicCalls(
    ClusterWatch watch,
    Shutdown shutdown,
    TimeProvider time,
    ILogger<TopicCalls> logger
)
{
    /// <summary>How long a write waits for a topic to move. Readers give up sooner, since they come back by themselves.</summary>
    public static readonly TimeSpan WritePatience = TimeSpan.FromSeconds(15);

    public Task<T> ReadAsync<T>(TopicName topic, Func<ITopicGrain, Task<T>> call) =>
        RetryAsync(grains => call(grains.Topic(topic.Value)), ClusterWatch.Patience);

    public Task<bool> WriteAsync(TopicName topic, Func<ITopicGrain, Task> call) =>
        RetryAsync(
            async grains =>
            {
                await call(grains.Topic(topic.Value));
                return true;
            },
            WritePatience
        );

    /// <summary>Fails with a <see cref="Refusal"/> only.</summary>
    public async Task<T> RetryAsync<T>(Func<IGrainFactory, Task<T>> call, TimeSpan patience)
    {
        var started = time.GetTimestamp();
        for (var attempt = 0; ; attempt++)
        {
            try
            {
                // The first attempt ends by Orleans' own timeout, which spares the usual call a timer.
                var answer = call(watch.Grains);
                return await (
                    attempt == 0 ? answer : answer.WaitAsync(Left(patience, started), time, shutdown.Overdue)
                );
            }
            catch (Exception error)
            {
                LogRetrying(error);
                var pause = TimeSpan.FromMilliseconds(Math.Min(10 << Math.Min(attempt, 5), 200));
                if (shutdown.Overdue.IsCancellationRequested)
                {
                    throw Refusal.ShuttingDown();
                }

                if (Left(PatienceFor(error, patience), started) <= pause)
                {
                    throw Refusal.Unavailable(
                        error is not StoreException && watch.Fault is { } fault ? fault : ClusterWatch.Explain(error)
                    );
                }

                await Task.Delay(pause, time);
            }
        }
    }

    private TimeSpan Left(TimeSpan patience, long started) =>
        TimeSpan.FromTicks(Math.Max(0, (patience - time.GetElapsedTime(started)).Ticks));

    private TimeSpan PatienceFor(Exception error, TimeSpan patience) =>
        error switch
        {
            StoreException { Refused: true } => TimeSpan.Zero,
            StoreException when watch.IsLost => TimeSpan.Zero,
            StoreException => patience < ClusterWatch.Patience ? patience : ClusterWatch.Patience,
            _ => patience,
        };

    [LoggerMessage(LogLevel.Debug, "A grain call failed")]
    private partial void LogRetrying(Exception error);
}
