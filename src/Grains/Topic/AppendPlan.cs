using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;
using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>
/// Decides what a group of batches adds to a topic. It does no I/O, so it can run again after a conflict. All events of
/// one plan get the same stamp.
/// </summary>
internal sealed class AppendPlan(TopicHead head, long stamp, IEnumerable<KeyRecord> knownKeys, long now)
{
    private readonly List<TopicEvent> _events = [];
    private readonly List<KeyRecord> _newKeys = [];
    private readonly Dictionary<string, KeyRecord> _keys = knownKeys.ToDictionary(record => record.Key);
    private Receipt[] _receipts = head.Receipts ?? [];
    private Position _last = head.Last;
    private Ending _ending = head.Ending;
    private Deadlines? _deadlines = head.Deadlines;
    private long _bytes = head.Bytes;
    private bool _hasRepeat;

    /// <summary>It acknowledges what an earlier commit stored, and publishes nothing new.</summary>
    public bool OnlyRepeats => _hasRepeat && !Publishes;

    private bool Publishes => _last != head.Last || _ending != head.Ending;

    public Outcome[] Add(Batch batch)
    {
        var receipt = FindReceipt(batch.Sender);
        if (receipt?.Number == batch.Number)
        {
            _hasRepeat = true;
            return Recall(batch, receipt.Value);
        }

        if (receipt?.Number > batch.Number)
        {
            return Array.ConvertAll(batch.Drafts, _ => new Outcome(Verdict.Superseded));
        }

        var lastBefore = _last;
        var endingBefore = _ending;
        var outcomes = new Outcome[batch.Drafts.Length];
        for (var index = 0; index < outcomes.Length; index++)
        {
            var draft = batch.Drafts[index];
            var followsRefusal = draft.Chained && !outcomes[index - 1].Succeeded;
            outcomes[index] = followsRefusal ? outcomes[index - 1] : Add(draft);
        }

        if (_last != lastBefore || _ending != endingBefore)
        {
            Keep(new Receipt(batch.Sender, batch.Number, new Position(lastBefore.Sequence + 1, stamp)));
        }

        return outcomes;
    }

    /// <summary>Null when every draft was a repeat or was refused.</summary>
    public Change? ToChange()
    {
        if (!Publishes && _deadlines == head.Deadlines)
        {
            return null;
        }

        var hasEvents = _events.Count > 0;
        var after = head with
        {
            Last = _last,
            PreviousStamp = hasEvents ? _events[^1].PreviousStamp : head.PreviousStamp,
            Bytes = _bytes,
            OldestTime = hasEvents && head.Count == 0 ? _last.Time : head.OldestTime,
            Ending = _ending,
            ClosingStamp = _ending == Ending.None ? 0 : stamp,
            Deadlines = _ending == Ending.None ? _deadlines : null,
            Receipts = _receipts,
            UsedAt = now,
        };
        return new Change(after, [.. _events], [.. _newKeys]);
    }

    private static long Fingerprint(string? name, byte[] data)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        hash.AppendData(Encoding.UTF8.GetBytes(name + "\n"));
        hash.AppendData(data);
        return BinaryPrimitives.ReadInt64BigEndian(hash.GetCurrentHash());
    }

    private Receipt? FindReceipt(long sender)
    {
        foreach (var receipt in _receipts)
        {
            if (receipt.Sender == sender)
            {
                return receipt;
            }
        }

        return null;
    }

    // It replaces the sender's earlier receipt. Those of senders that have stopped retrying go too.
    private void Keep(Receipt receipt)
    {
        var cutoff = now - Receipt.Lifetime;
        var others = Array.FindAll(_receipts, other => other.Sender != receipt.Sender && other.First.Time > cutoff);
        _receipts = [.. others, receipt];
    }

    private Outcome Add(Draft draft)
    {
        if (draft.Postponement is not null)
        {
            return Postpone(draft.Postponement);
        }

        _hasRepeat |= draft.Data is null && _ending != Ending.None;
        var outcome = draft.Data is null ? new Outcome(Verdict.Stored) : Store(draft, draft.Data);
        if (_ending == Ending.None && outcome.Succeeded)
        {
            _ending = draft.Ending;
        }

        return outcome;
    }

    private Outcome Postpone(Postponement postponement)
    {
        if (_ending != Ending.None)
        {
            return new Outcome(Verdict.Closed);
        }

        _deadlines = Deadlines.Apply(_deadlines, postponement, now);
        return new Outcome(Verdict.Postponed);
    }

    private Outcome Store(Draft draft, byte[] data)
    {
        var fingerprint = draft.Key is null ? 0 : Fingerprint(draft.Name, data);
        if (FindValidKey(draft.Key) is { } known)
        {
            var isRepeat = known.Fingerprint == fingerprint;
            _hasRepeat |= isRepeat;
            return isRepeat ? new Outcome(Verdict.Duplicate, known.Position) : new Outcome(Verdict.KeyReused);
        }

        if (_ending != Ending.None)
        {
            return new Outcome(Verdict.Closed);
        }

        var position = new Position(_last.Sequence + 1, stamp);
        _events.Add(new TopicEvent(position, _last.Stamp, data, draft.Name, draft.Retry));
        _last = position;
        _bytes += data.Length;
        if (draft.Key is not null)
        {
            var record = new KeyRecord(draft.Key, position, fingerprint);
            _keys[draft.Key] = record;
            _newKeys.Add(record);
        }

        return new Outcome(Verdict.Stored, position);
    }

    private KeyRecord? FindValidKey(string? key)
    {
        if (key is null || !_keys.TryGetValue(key, out var known))
        {
            return null;
        }

        var isPurged = known.Position.Stamp <= head.PurgedStamp;
        return isPurged || known.ExpiresAt <= now ? null : known;
    }

    // A retry of a stored batch gets its first answer, by planning it again from the state that it met then.
    private Outcome[] Recall(Batch batch, Receipt receipt)
    {
        var first = receipt.First;
        var purgedSince = head.PurgedStamp >= first.Stamp;
        var headThen = new TopicHead
        {
            Last = new Position(first.Sequence - 1, 0),
            PurgedStamp = purgedSince ? 0 : head.PurgedStamp,
        };
        var keysThen = _keys.Values.Where(record =>
            record.Position.Stamp < first.Stamp || record.Position.Sequence < first.Sequence
        );
        return new AppendPlan(headThen, first.Stamp, keysThen, first.Time).Add(batch);
    }
}
