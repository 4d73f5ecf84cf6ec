using System.Security.Cryptography;
using System.Text;
using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>Decides what a group of batches adds to a topic. It does no I/O, so it can run again after a conflict.</summary>
internal sealed class AppendPlan(TopicHead head, long stamp, IEnumerable<KeyRecord> knownKeys, long now)
{
    private readonly List<TopicEvent> _events = [];
    private readonly List<KeyRecord> _newKeys = [];
    private readonly Dictionary<string, KeyRecord> _keys = knownKeys.ToDictionary(record => record.Key);
    private Receipt[] _receipts = head.Receipts ?? [];
    private Position _last = head.Last;
    private Ending _ending = head.Ending;
    private long _bytes = head.Bytes;

    public Outcome[] Add(Batch batch)
    {
        var receipt = Array.Find(_receipts, known => known.Sender == batch.Sender);
        if (receipt != default && receipt.Number >= batch.Number)
        {
            return receipt.Number == batch.Number
                ? Recall(batch, receipt)
                : [.. batch.Drafts.Select(_ => new Outcome(Verdict.Superseded))];
        }

        var before = (_last, _ending);
        var outcomes = new Outcome[batch.Drafts.Length];
        for (var index = 0; index < outcomes.Length; index++)
        {
            var draft = batch.Drafts[index];
            outcomes[index] = draft.Chained && !outcomes[index - 1].Succeeded ? outcomes[index - 1] : Add(draft);
        }

        if (before != (_last, _ending))
        {
            var oldest = now - (long)Receipt.Lifetime.TotalMilliseconds;
            _receipts =
            [
                .. _receipts.Where(other => other.Sender != batch.Sender && other.First.Time > oldest),
                new(batch.Sender, batch.Number, new(before._last.Sequence + 1, stamp)),
            ];
        }

        return outcomes;
    }

    /// <summary>Null when every draft was a repeat or was refused.</summary>
    public Change? ToChange() =>
        (_last, _ending) == (head.Last, head.Ending)
            ? null
            : new(
                head with
                {
                    Last = _last,
                    PreviousStamp = _events is [.., var newest] ? newest.PreviousStamp : head.PreviousStamp,
                    Bytes = _bytes,
                    OldestTime = head.Count == 0 && _events.Count > 0 ? _last.Time : head.OldestTime,
                    Ending = _ending,
                    ClosingStamp = _ending == Ending.None ? 0 : stamp,
                    Receipts = _receipts,
                    UsedAt = now,
                },
                [.. _events],
                [.. _newKeys]
            );

    private Outcome Add(Draft draft)
    {
        var outcome = draft.Data is null ? new Outcome(Verdict.Stored) : Store(draft, draft.Data);
        if (_ending == Ending.None && outcome.Succeeded)
        {
            _ending = draft.Ending;
        }

        return outcome;
    }

    private Outcome Store(Draft draft, byte[] data)
    {
        var fingerprint = draft.Key is null ? 0 : Fingerprint(draft.Name, data);
        if (
            draft.Key is not null
            && _keys.TryGetValue(draft.Key, out var known)
            && known.Position.Stamp > head.PurgedStamp
            && known.Position.Time + (long)KeyRecord.Lifetime.TotalMilliseconds > now
        )
        {
            return known.Fingerprint == fingerprint ? new(Verdict.Duplicate, known.Position) : new(Verdict.KeyReused);
        }

        if (_ending != Ending.None)
        {
            return new(Verdict.Closed);
        }

        var position = new Position(_last.Sequence + 1, stamp);
        _events.Add(new(position, _last.Stamp, data, draft.Name, draft.Retry));
        (_last, _bytes) = (position, _bytes + data.Length);
        if (draft.Key is not null)
        {
            _newKeys.Add(_keys[draft.Key] = new(draft.Key, position, fingerprint));
        }

        return new(Verdict.Stored, position);
    }

    // A retry of a stored batch gets its first answer, by planning it again from the state that it met then.
    private Outcome[] Recall(Batch batch, Receipt receipt)
    {
        var first = receipt.First;
        var then = new TopicHead
        {
            Last = new(first.Sequence - 1, 0),
            PurgedStamp = head.PurgedStamp < first.Stamp ? head.PurgedStamp : 0,
        };
        var keysThen = _keys.Values.Where(record =>
            record.Position.Stamp < first.Stamp || record.Position.Sequence < first.Sequence
        );
        return new AppendPlan(then, first.Stamp, keysThen, first.Time).Add(batch);
    }

    private static long Fingerprint(string? name, byte[] data)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        hash.AppendData(Encoding.UTF8.GetBytes(name + "\n"));
        hash.AppendData(data);
        return System.Buffers.Binary.BinaryPrimitives.ReadInt64BigEndian(hash.GetCurrentHash());
    }
}
