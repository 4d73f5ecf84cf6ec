using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Telemetry;

namespace Topics.Grains.Topic;

/// <summary>A new head, with the events and keys that go with it.</summary>
internal sealed record Change(TopicHead Head, TopicEvent[] Events, KeyRecord[] Keys)
{
    public Change(TopicHead head)
        : this(head, [], []) { }
}

/// <summary>
/// An activation's view of its stored head. Another activation may write at any time, and a write that failed may have
/// landed. So every commit is fenced, and any doubt ends in a reload.
/// </summary>
internal sealed class TopicRecord
{
    private const int MaxConflicts = 3;

    // Expired events are invisible at once. Deleting them waits this many milliseconds, to take several together.
    private const int SweepDelay = 2000;

    private readonly string _topic;
    private readonly TopicServices _services;
    private readonly Gate _gate = new();

    // The head as it was last loaded or committed.
    private TopicHead _stored = TopicHead.Absent;

    // The same with retention applied since, or null while it is in doubt.
    private TopicHead? _current;
    private long _loads;

    public TopicRecord(string topic, TopicServices services)
    {
        _topic = topic;
        _services = services;
        Log = services.Store.LogOf(topic);
        Buffer = new ReplayBuffer(services.Budget);
        Trimmer = new Trimmer(topic, services, Log, Buffer);
    }

    /// <summary>Raised when the tip or the loss may have changed.</summary>
    public event Action? Changed;

    /// <summary>The topic's shard.</summary>
    public IEventLog Log { get; }

    public ReplayBuffer Buffer { get; }

    public Trimmer Trimmer { get; }

    /// <summary>The newest position known to be stored.</summary>
    public Position Tip => _stored.Tip;

    public Loss? Loss => _stored.Loss;

    /// <summary>As far as this activation has loaded or committed.</summary>
    public bool IsParked(Guid subscription) => _stored.IsParked(subscription);

    /// <summary>The head, without waiting for a write in flight.</summary>
    public ValueTask<TopicHead> CurrentAsync()
    {
        if (_current is { } head && head.Epoch == Log.Epoch && !Trimmer.IsOver(head))
        {
            return ValueTask.FromResult(head);
        }

        return SettleAsync(reload: false);
    }

    /// <summary>The head once writes in flight are done. Calls that wait together share one reload.</summary>
    public async ValueTask<TopicHead> SettleAsync(bool reload)
    {
        var loadsBefore = _loads;
        using var pass = await _gate.EnterAsync();
        var reloadedMeanwhile = _loads != loadsBefore;
        return await LoadAsync(force: reload && !reloadedMeanwhile);
    }

    /// <summary>Moves the base past events that the head counts but the store has lost.</summary>
    public async ValueTask<TopicHead> RepairAsync()
    {
        using var pass = await _gate.EnterAsync();
        var head = await LoadAsync(force: true);
        _current = await Trimmer.SkipMissingAsync(head);
        return _current;
    }

    /// <summary>Stores the head that <paramref name="edit"/> returns, or nothing if that is null.</summary>
    public Task<TopicHead> UpdateAsync(Func<TopicHead, TopicHead?> edit) =>
        CommitAsync(head =>
        {
            var edited = edit(head);
            return ValueTask.FromResult(edited is null ? null : new Change(edited));
        });

    /// <summary>Plans a change from the head and stores it. The plan runs again if another writer came first.</summary>
    public async Task<TopicHead> CommitAsync(Func<TopicHead, ValueTask<Change?>> plan)
    {
        using var pass = await _gate.EnterAsync();
        for (var conflicts = 0; conflicts < MaxConflicts; conflicts++)
        {
            var head = await LoadAsync(force: false);
            var change = await plan(head);
            if (change is null)
            {
                return head;
            }

            if (await TryCommitAsync(change))
            {
                return _stored;
            }
        }

        throw new StoreException("Two silos are writing to the topic while it moves between them. Try again.");
    }

    /// <summary>
    /// Gives a new topic a starting position of its own, so that even an id from before its first event can be checked.
    /// </summary>
    public TopicHead Created(TopicHead head)
    {
        if (head.Exists)
        {
            return head;
        }

        var origin = new Position(0, Position.Unknown.NextStamp(_services.Now));
        return head with { Base = origin, Last = origin, UsedAt = _services.Now };
    }

    /// <summary>When a topic without events may be forgotten, and with it the ids that clients hold.</summary>
    public long ExpiryOf(TopicHead head)
    {
        // The head must outlive the retries that it recognises, and the keys that its purge made void.
        var shortestLife = head.PurgedStamp == 0 ? Receipt.Lifetime : KeyRecord.Lifetime;
        var lastUse = Math.Max(head.UsedAt, head.Deadlines?.Earliest ?? 0);
        return lastUse + Math.Max(Trimmer.LimitsOf(head).MaxAgeMilliseconds, shortestLife);
    }

    // Retention may drop new events in the commit that adds them. Those are pushed from memory, and never stored.
    private static TopicEvent[] KeptOf(TopicEvent[] events, TopicHead head)
    {
        if (events.Length == 0 || head.Base.Sequence <= events[0].Previous.Sequence)
        {
            return events;
        }

        var dropped = (int)(head.Base.Sequence - events[0].Previous.Sequence);
        return events[dropped..];
    }

    private async ValueTask<TopicHead> LoadAsync(bool force)
    {
        if (force || _current is null || _current.Epoch != Log.Epoch)
        {
            _loads++;
            _current = await Log.LoadAsync(_topic);
            if (_current.Version != _stored.Version || _current.Epoch != _stored.Epoch)
            {
                // A gateway that parks or leaves changes no event, and the buffer may have the only copy of some.
                var hasOtherEvents = _current.Tip != _stored.Tip || _current.Epoch != _stored.Epoch;
                if (hasOtherEvents)
                {
                    Buffer.Clear();
                }

                _stored = _current;
                Trimmer.Forget();
                Changed?.Invoke();
            }
        }

        if (Trimmer.IsOver(_current))
        {
            _current = await Trimmer.TrimAsync(_current, added: []);
        }

        return _current;
    }

    private async Task<bool> TryCommitAsync(Change change)
    {
        var head = await FinishAsync(change);
        var commit = new Commit(_topic, _stored, head, KeptOf(change.Events, head), change.Keys);
        var result = CommitResult.Conflict;
        try
        {
            using var activity = GrainTelemetry.StartCommit();
            var started = _services.Time.GetTimestamp();
            result = await Log.CommitAsync(commit);
            _services.Telemetry.StoreDuration.Record(_services.Time.GetElapsedTime(started).TotalSeconds);
        }
        finally
        {
            _current = result.Landed ? head : null;
        }

        if (!result.Landed)
        {
            return false;
        }

        if (result.Places.Length > 0)
        {
            TopicEvent[] published = head.IsClosed ? [.. change.Events, head.ClosingMark()] : change.Events;
            _services.Relay.Pass(_topic, published, result.Places);
            _current = head with { TipSerial = result.Places[0].FirstSerial + published.Length - 1 };
        }

        _stored = _current!;
        Buffer.AddNew(change.Events);
        Changed?.Invoke();
        return true;
    }

    // Adds what every stored head needs, whatever the change was.
    private async ValueTask<TopicHead> FinishAsync(Change change)
    {
        var head = change.Head;

        // By reference, because a new head has no version yet either. Only Absent itself means removal.
        if (ReferenceEquals(head, TopicHead.Absent))
        {
            return head.InEpoch(_stored.Epoch);
        }

        if (Trimmer.IsOver(head))
        {
            head = await Trimmer.TrimAsync(head, change.Events);
        }

        return head with
        {
            Version = TopicHead.NewVersion(),
            Due = DueOf(head),
            Epoch = _stored.Epoch,
            LostAfterStamp = _stored.LostAfterStamp,
            TipSerial = head.Tip == _stored.Tip ? _stored.TipSerial : 0,
        };
    }

    private long DueOf(TopicHead head)
    {
        var holdsOnlySettings =
            head is { Count: 0, IsClosed: false, Watched: false, Parked: null, Deadlines: null, Retention: not null };
        if (holdsOnlySettings)
        {
            return 0;
        }

        var expiry = head.Count > 0 ? head.OldestTime + Trimmer.LimitsOf(head).MaxAgeMilliseconds : ExpiryOf(head);
        var due = Math.Min(expiry + SweepDelay, head.Deadlines?.Earliest ?? long.MaxValue);

        // An early sweep is harmless, so a busy topic keeps its time and leaves the index alone.
        return head.Due > _services.Now ? Math.Min(head.Due, due) : due;
    }
}
