using System.Diagnostics;
using Topics.Gateway.Cluster;
using Topics.Gateway.Refusals;
using Topics.Gateway.Telemetry;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Publishing;

/// <summary>
/// Sends each topic one numbered batch at a time, which is what makes a retry store nothing twice. Publishes that arrive
/// meanwhile travel together in the next. <see cref="Requests.PendingBytes"/> bounds what waits.
/// </summary>
internal sealed class Publisher(TopicCalls calls, GatewayTelemetry telemetry, TimeProvider time)
{
    private const int BatchBytes = 1 << 20;

    private readonly long _sender = Random.Shared.NextInt64(1, long.MaxValue);
    private readonly Dictionary<TopicName, Queue<Waiting>> _outboxes = [];
    private long _batches;

    public static Refusal? RefusalOf(Outcome outcome, TopicName topic) =>
        outcome.Verdict switch
        {
            Verdict.Stored or Verdict.Duplicate => null,
            Verdict.KeyReused => GatewayRefusal.KeyReused(),
            Verdict.Closed => GatewayRefusal.Closed(topic.Value),
            _ => Refusal.Unavailable("The publish was overtaken by a later one. Try again."),
        };

    /// <summary>The drafts are stored together and in order.</summary>
    public Task<Outcome[]> PublishAsync(TopicName topic, Draft[] drafts)
    {
        var waiting = new Waiting(
            drafts,
            time.GetTimestamp(),
            Activity.Current is { Recorded: true } activity ? activity.Id : null
        );
        lock (_outboxes)
        {
            if (_outboxes.TryGetValue(topic, out var outbox))
            {
                outbox.Enqueue(waiting);
                return waiting.Task;
            }

            _outboxes[topic] = new();
        }

        _ = SendAllAsync(topic, [waiting]);
        return waiting.Task;
    }

    public Task CloseAsync(TopicName topic, Ending ending) => PublishAsync(topic, [new(Data: null, Ending: ending)]);

    private async Task SendAllAsync(TopicName topic, List<Waiting> group)
    {
        do
        {
            var drafts = group is [var only] ? only.Drafts : [.. group.SelectMany(waiting => waiting.Drafts)];
            var batch = new Batch(
                _sender,
                Interlocked.Increment(ref _batches),
                drafts,
                group.Find(waiting => waiting.Trace is not null)?.Trace
            );
            try
            {
                var patience = TopicCalls.WritePatience - time.GetElapsedTime(group[0].Since);
                Answer(
                    group,
                    drafts,
                    await calls.RetryAsync(grains => grains.Topic(topic.Value).AppendAsync(batch), patience)
                );
            }
            catch (Exception error)
            {
                TakeOverdue(topic, group);
                group.ForEach(waiting => waiting.TrySetException(error));
            }
        } while (TakeNext(topic, group));
    }

    private void Answer(List<Waiting> group, Draft[] drafts, Outcome[] outcomes)
    {
        telemetry.Published.Add(
            outcomes
                .Where((outcome, index) => outcome.Verdict == Verdict.Stored && drafts[index].Data is not null)
                .Count()
        );
        var next = 0;
        foreach (var waiting in group)
        {
            telemetry.PublishDuration.Record(time.GetElapsedTime(waiting.Since).TotalSeconds);
            waiting.SetResult(group.Count == 1 ? outcomes : outcomes[next..(next += waiting.Drafts.Length)]);
        }
    }

    // Each would otherwise spend a timeout of its own, one after another.
    private void TakeOverdue(TopicName topic, List<Waiting> group)
    {
        lock (_outboxes)
        {
            var outbox = _outboxes[topic];
            while (outbox.TryPeek(out var next) && time.GetElapsedTime(next.Since) >= TopicCalls.WritePatience)
            {
                group.Add(outbox.Dequeue());
            }
        }
    }

    private bool TakeNext(TopicName topic, List<Waiting> group)
    {
        group.Clear();
        lock (_outboxes)
        {
            var outbox = _outboxes[topic];
            for (
                long bytes = 0;
                bytes < BatchBytes && outbox.TryDequeue(out var next);
                bytes += next.Drafts.Sum(draft => draft.Weight)
            )
            {
                group.Add(next);
            }

            return group.Count > 0 || !_outboxes.Remove(topic);
        }
    }

    private sealed class Waiting(Draft[] drafts, long since, string? trace)
        : TaskCompletionSource<Outcome[]>(TaskCreationOptions.RunContinuationsAsynchronously)
    {
        public Draft[] Drafts => drafts;

        public long Since => since;

        public string? Trace => trace;
    }
}
