using Topics.Grains.Contracts;
using Topics.Grains.Events;

namespace Topics.Grains.Topic;

/// <summary>
/// Puts an append from the silo's own process straight on the grain's scheduler. That saves nearly a tenth of the CPU
/// of a publish on Redis, which went to sending the append and its answer through Orleans.
/// </summary>
/// <remarks>
/// Orleans does not see these appends, and would collect the busy grain as idle. So the shortcut is open only for a
/// while after an append that came the usual way.
/// </remarks>
internal sealed class AppendShortcut(
    string topic,
    IWorkItemScheduler scheduler,
    Func<Batch, Task<Outcome[]>> append,
    TopicServices services
) : ILocalTopic
{
    /// <summary>Well below the age at which an idle grain is collected.</summary>
    public static readonly TimeSpan OpenFor = TimeSpan.FromSeconds(10);

    private long _openedAt;
    private bool _isClosed;

    /// <summary>The grain calls it for each append that Orleans brings.</summary>
    public void Open()
    {
        Volatile.Write(ref _openedAt, services.Time.GetTimestamp());
        services.LocalTopics.Add(topic, this);
    }

    /// <summary>The grain calls it when it is deactivated. No append begins afterwards.</summary>
    public void Close()
    {
        _isClosed = true;
        services.LocalTopics.Remove(topic, this);
    }

    public Task<Outcome[]>? TryAppend(Batch batch)
    {
        if (services.Time.GetElapsedTime(Volatile.Read(ref _openedAt)) >= OpenFor)
        {
            return null;
        }

        // The grain goes on to work for others, so it must not inherit this request's trace or user.
        using var flow = ExecutionContext.SuppressFlow();
        var turn = new Task<Task<Outcome[]>>(() => AppendOnScheduler(batch));
        scheduler.QueueTask(turn);
        return turn.Unwrap();
    }

    private Task<Outcome[]> AppendOnScheduler(Batch batch)
    {
        if (_isClosed)
        {
            throw new ObjectDisposedException(nameof(TopicGrain), "The grain has just been deactivated.");
        }

        return append(batch);
    }
}
