using System.Diagnostics;
using Topics.Gateway.Cluster;
using Topics.Gateway.Requests;
using Topics.Gateway.Telemetry;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Clustering;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Publishing;

/// <summary>
/// Holds the publishes that wait to be sent to each topic. A topic gets one numbered batch at a time, which is how it
/// recognises a retry and stores nothing twice. Publishes that arrive meanwhile travel together in the next batch.
/// <see cref="PendingBytes"/> bounds how much can wait.
/// </summary>
/// <remarks>
/// Any thread may publish. A topic has an outbox for exactly as long as one <see cref="SendAllAsync"/> runs for it.
/// Only that loop takes from the outbox or removes it. The lock guards the dictionary and every queue in it.
/// </remarks>
internal sealed class Outboxes(
    TopicCalls calls,
    ClusterWatch watch,
    PendingBytes pending,
    GatewayTelemetry telemetry,
    TimeProvider time
)
{
    // A batch takes no more publishes once it is this large.
    private const int FullBatchBytes = 1 << 20;

    private readonly long _senderId = Random.Shared.NextInt64(1, long.MaxValue);
    private readonly Lock _lock = new();
    private readonly Dictionary<TopicName, Queue<Publish>> _outboxes = [];
    private long _lastBatchNumber;

    /// <summary>Stores the drafts together and in order, and returns an outcome for each.</summary>
    public Task<Outcome[]> PublishAsync(TopicName topic, Draft[] drafts)
    {
        // Otherwise those that wait for one shard would leave no room for the others.
        if (pending.IsHalfUsed && watch.Shards.Count > 1 && watch.Shards.IsSilent(topic.Value))
        {
            const string Cause =
                "This topic's shard is moving or down, and too many publishes wait. Try again shortly.";
            return Task.FromException<Outcome[]>(Refusal.Unavailable(Cause));
        }

        var traceParent = Activity.Current is { Recorded: true } activity ? activity.Id : null;
        var publish = new Publish(drafts, time.GetTimestamp(), traceParent);
        lock (_lock)
        {
            if (_outboxes.TryGetValue(topic, out var outbox))
            {
                outbox.Enqueue(publish);
                return publish.Task;
            }

            _outboxes[topic] = new Queue<Publish>();
        }

        _ = SendAllAsync(topic, [publish]);
        return publish.Task;
    }

    public Task CloseAsync(TopicName topic, Ending ending) =>
        PublishAsync(topic, [new Draft(Data: null, Ending: ending)]);

    public async Task<Verdict> PostponeAsync(TopicName topic, Postponement postponement)
    {
        var outcomes = await PublishAsync(topic, [new Draft(Data: null, Postponement: postponement)]);
        return outcomes[0].Verdict;
    }

    private static int CountStoredEvents(Draft[] drafts, Outcome[] outcomes)
    {
        var stored = 0;
        for (var index = 0; index < outcomes.Length; index++)
        {
            // A draft without data only closes the topic or moves a deadline.
            if (outcomes[index].Verdict == Verdict.Stored && drafts[index].Data is not null)
            {
                stored++;
            }
        }

        return stored;
    }

    // The group is the publishes that travel in one batch. Its list is refilled for each batch.
    private async Task SendAllAsync(TopicName topic, List<Publish> group)
    {
        while (group.Count > 0)
        {
            var batch = ToBatch(group);
            try
            {
                var patience = TopicCalls.WritePatience - time.GetElapsedTime(group[0].QueuedAt);
                var outcomes = await calls.AppendAsync(topic, batch, patience);
                telemetry.Published.Add(CountStoredEvents(batch.Drafts, outcomes));
                Answer(group, outcomes);
            }
            catch (Exception error)
            {
                AddOverdue(topic, group);
                group.ForEach(publish => publish.TrySetException(error));
            }

            RefillOrRemoveOutbox(topic, group);
        }
    }

    private Batch ToBatch(List<Publish> group)
    {
        var drafts = group is [var only] ? only.Drafts : [.. group.SelectMany(publish => publish.Drafts)];
        var traceParent = group.Find(publish => publish.TraceParent is not null)?.TraceParent;
        return new Batch(_senderId, Interlocked.Increment(ref _lastBatchNumber), drafts, traceParent);
    }

    private void Answer(List<Publish> group, Outcome[] outcomes)
    {
        var start = 0;
        foreach (var publish in group)
        {
            var end = start + publish.Drafts.Length;
            telemetry.PublishDuration.Record(time.GetElapsedTime(publish.QueuedAt).TotalSeconds);
            publish.SetResult(group.Count == 1 ? outcomes : outcomes[start..end]);
            start = end;
        }
    }

    // Publishes that have waited too long fail along with a failed batch. Otherwise each would be sent and wait for a
    // timeout of its own, one after another.
    private void AddOverdue(TopicName topic, List<Publish> group)
    {
        lock (_lock)
        {
            var outbox = _outboxes[topic];
            while (outbox.TryPeek(out var next) && time.GetElapsedTime(next.QueuedAt) >= TopicCalls.WritePatience)
            {
                group.Add(outbox.Dequeue());
            }
        }
    }

    // Both happen under one lock, so that no publish is left in an outbox whose loop has ended.
    private void RefillOrRemoveOutbox(TopicName topic, List<Publish> group)
    {
        group.Clear();
        lock (_lock)
        {
            var outbox = _outboxes[topic];
            long bytes = 0;
            while (bytes < FullBatchBytes && outbox.Count > 0)
            {
                var next = outbox.Dequeue();
                group.Add(next);
                bytes += next.Drafts.Sum(draft => draft.Weight);
            }

            if (group.Count == 0)
            {
                _outboxes.Remove(topic);
            }
        }
    }

    /// <summary>One call of <see cref="PublishAsync"/> that waits for its outcomes.</summary>
    private sealed class Publish(Draft[] drafts, long queuedAt, string? traceParent)
        : TaskCompletionSource<Outcome[]>(TaskCreationOptions.RunContinuationsAsynchronously)
    {
        public Draft[] Drafts => drafts;

        public long QueuedAt => queuedAt;

        public string? TraceParent => traceParent;
    }
}
