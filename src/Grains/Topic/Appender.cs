using System.Diagnostics;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Telemetry;

namespace Topics.Grains.Topic;

/// <summary>Group commit: batches that arrive during one write all go into the next.</summary>
internal sealed class Appender(string topic, TopicServices services, TopicRecord record)
{
    private const int MaxWaiting = 1000;
    private const int GroupBytes = 4 << 20;

    private readonly Queue<(Batch Batch, TaskCompletionSource<Outcome[]> Reply)> _waiting = new();
    private bool _writing;

    public Task<Outcome[]> AppendAsync(Batch batch)
    {
        if (_waiting.Count >= MaxWaiting)
        {
            throw new StoreException("The store cannot keep up with this topic. Publish more slowly.");
        }

        var reply = new TaskCompletionSource<Outcome[]>();
        _waiting.Enqueue((batch, reply));
        if (!_writing)
        {
            _ = WriteAllAsync();
        }

        return reply.Task;
    }

    private async Task WriteAllAsync()
    {
        _writing = true;
        while (_waiting.Count > 0)
        {
            List<(Batch Batch, TaskCompletionSource<Outcome[]> Reply)> group = [];
            for (
                long bytes = 0;
                bytes < GroupBytes && _waiting.TryDequeue(out var next);
                bytes += next.Batch.Drafts.Sum(draft => draft.Weight)
            )
            {
                group.Add(next);
            }

            try
            {
                var outcomes = await WriteAsync(group.ConvertAll(item => item.Batch));
                for (var index = 0; index < group.Count; index++)
                {
                    group[index].Reply.SetResult(outcomes[index]);
                }
            }
            catch (Exception error)
            {
                group.ForEach(item => item.Reply.TrySetException(error));
            }
        }

        _writing = false;
    }

    private async Task<List<Outcome[]>> WriteAsync(List<Batch> batches)
    {
        var parent = batches.Find(batch => batch.TraceParent is not null)?.TraceParent;
        using var activity = parent is null
            ? null
            : GrainTelemetry.Source.StartActivity("topic append", ActivityKind.Internal, parent);
        var keys = KeysOf(batches);
        List<Outcome[]> outcomes = [];
        await record.CommitAsync(async stored =>
        {
            var known = keys is null ? [] : await services.Log.FindKeysAsync(topic, [.. keys]);
            var (head, now) = (record.Created(stored), services.Now);
            var plan = new AppendPlan(head, head.Tip.NextStamp(now), known, now);
            outcomes = batches.ConvertAll(plan.Add);
            return plan.ToChange();
        });
        return outcomes;
    }

    private static HashSet<string>? KeysOf(List<Batch> batches)
    {
        HashSet<string>? keys = null;
        foreach (var batch in batches)
        {
            foreach (var draft in batch.Drafts)
            {
                if (draft.Key is not null)
                {
                    (keys ??= []).Add(draft.Key);
                }
            }
        }

        return keys;
    }
}
