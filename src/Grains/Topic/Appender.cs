using System.Diagnostics;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Telemetry;

namespace Topics.Grains.Topic;

/// <summary>Commits a topic's batches in groups: all that arrive during one write go into the next.</summary>
internal sealed class Appender(string topic, TopicServices services, TopicRecord record, Unparker unparker)
{
    private const int MaxWaiting = 1000;
    private const int GroupBytes = 4 << 20;

    private readonly Queue<Waiting> _waiting = new();
    private bool _isWriting;

    /// <summary>Completes, and never fails, once all batches so far have their answers.</summary>
    public Task Writing { get; private set; } = Task.CompletedTask;

    public Task<Outcome[]> AppendAsync(Batch batch)
    {
        if (_waiting.Count >= MaxWaiting)
        {
            throw new StoreException("The store cannot keep up with this topic. Publish more slowly.");
        }

        var waiting = new Waiting(batch);
        _waiting.Enqueue(waiting);
        if (!_isWriting)
        {
            Writing = WriteAllAsync();
        }

        return waiting.Task;
    }

    private static Activity? StartActivity(List<Waiting> group)
    {
        var traced = group.Find(waiting => waiting.Batch.TraceParent is not null);
        if (traced is null)
        {
            return null;
        }

        return GrainTelemetry.Source.StartActivity("topic append", ActivityKind.Internal, traced.Batch.TraceParent);
    }

    private static string[] KeysOf(List<Waiting> group)
    {
        HashSet<string>? keys = null;
        foreach (var waiting in group)
        {
            foreach (var draft in waiting.Batch.Drafts)
            {
                if (draft.Key is not null)
                {
                    keys ??= [];
                    keys.Add(draft.Key);
                }
            }
        }

        return keys is null ? [] : [.. keys];
    }

    private async Task WriteAllAsync()
    {
        _isWriting = true;
        while (_waiting.Count > 0)
        {
            var group = TakeGroup(out var bytes);
            try
            {
                await services.TotalSize.AdmitAsync(bytes);
                var outcomes = await WriteAsync(group);
                for (var index = 0; index < group.Count; index++)
                {
                    group[index].SetResult(outcomes[index]);
                }
            }
            catch (Exception error)
            {
                group.ForEach(waiting => waiting.TrySetException(error));
            }
        }

        _isWriting = false;
    }

    private List<Waiting> TakeGroup(out long bytes)
    {
        List<Waiting> group = [];
        bytes = 0;
        while (bytes < GroupBytes && _waiting.Count > 0)
        {
            var next = _waiting.Dequeue();
            group.Add(next);
            bytes += next.Batch.Drafts.Sum(draft => draft.Weight);
        }

        return group;
    }

    private async Task<List<Outcome[]>> WriteAsync(List<Waiting> group)
    {
        using var activity = StartActivity(group);
        var keys = KeysOf(group);
        List<Outcome[]> outcomes = [];
        var onlyRepeats = false;
        var committed = await record.CommitAsync(async stored =>
        {
            var knownKeys = keys.Length == 0 ? [] : await record.Log.FindKeysAsync(topic, keys);
            var head = unparker.TakeOver(record.Created(stored));
            var now = services.Now;
            var plan = new AppendPlan(head, head.Tip.NextStamp(now), knownKeys, now);
            outcomes = group.ConvertAll(waiting => plan.Add(waiting.Batch));
            onlyRepeats = plan.OnlyRepeats;
            return plan.ToChange();
        });

        // The commit that stored them may have seemed to fail, and then no journal has heard of it.
        var isFollowed = committed.TipSerial != 0;
        if (onlyRepeats && isFollowed)
        {
            services.Relay.Remind(topic);
        }

        return outcomes;
    }

    private sealed class Waiting(Batch batch) : TaskCompletionSource<Outcome[]>
    {
        public Batch Batch => batch;
    }
}
