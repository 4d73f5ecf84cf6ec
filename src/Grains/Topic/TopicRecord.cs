using System.Diagnostics;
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
/// An activation's view of its stored head. Another activation may write at any time and a failed write may have
/// landed, so every change is fenced, and any doubt ends in a reload.
/// </summary>
internal sealed class TopicRecord
{
    private const int MaxConflicts = 3;

    // Expired events are invisible at once. Deleting them can wait, and then takes several together.
    private const int SweepDelay = 2000;

    private readonly string _topic;
    private readonly TopicServices _services;
    private readonly Trimmer _trimmer;
    private readonly Gate _gate = new();

    // The head as stored, and the same with retention applied since. Null while in doubt.
    private TopicHead _stored = TopicHead.Absent;
    private TopicHead? _current;
    private long _loads;

    public TopicRecord(string topic, TopicServices services)
    {
        (_topic, _services, Buffer) = (topic, services, new(services.Budget));
        _trimmer = new(topic, services, Buffer);
    }

    /// <summary>Raised when the tip may have moved.</summary>
    public event Action? Changed;

    public ReplayBuffer Buffer { get; }

    /// <summary>The newest position known to be stored.</summary>
    public Position Tip => _stored.Tip;

    /// <summary>The head, without waiting for a write in flight.</summary>
    public ValueTask<TopicHead> CurrentAsync() =>
        _current is { } head && !_trimmer.IsOver(head) ? new(head) : SettleAsync(reload: false);

    /// <summary>The head once writes in flight are done. Calls that wait together share one reload.</summary>
    public async ValueTask<TopicHead> SettleAsync(bool reload)
    {
        var loadsBefore = _loads;
        using var pass = await _gate.EnterAsync();
        return await LoadAsync(force: reload && _loads == loadsBefore);
    }

    /// <summary>Moves the base past events that the head counts but the store has lost.</summary>
    public async ValueTask<TopicHead> RepairAsync()
    {
        using var pass = await _gate.EnterAsync();
        _trimmer.Forget();
        return _current = await _trimmer.TrimAsync(await LoadAsync(force: true), []);
    }

    public Task<TopicHead> UpdateAsync(Func<TopicHead, TopicHead?> edit) =>
        CommitAsync(head => new(edit(head) is { } edited ? new Change(edited) : null));

    /// <summary>Plans a change from the head and stores it. The plan runs again if another writer came first.</summary>
    public async Task<TopicHead> CommitAsync(Func<TopicHead, ValueTask<Change?>> plan)
    {
        using var pass = await _gate.EnterAsync();
        for (var conflicts = 0; conflicts < MaxConflicts; conflicts++)
        {
            var head = await LoadAsync(force: false);
            if (await plan(head) is not { } change)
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

    /// <summary>A head with a starting position of its own, so that even an id from before the first event can be checked.</summary>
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
        var floor = head.PurgedStamp == 0 ? Receipt.Lifetime : KeyRecord.Lifetime;
        return head.UsedAt + Math.Max(_services.MaxAgeOf(head), (long)floor.TotalMilliseconds);
    }

    private async ValueTask<TopicHead> LoadAsync(bool force)
    {
        if (force || _current is null)
        {
            _loads++;
            var loaded = await _services.Log.LoadAsync(_topic);
            _current = loaded;
            if (loaded.Version != _stored.Version)
            {
                _stored = loaded;
                Buffer.Clear();
                Changed?.Invoke();
            }
        }

        return _current = _trimmer.IsOver(_current) ? await _trimmer.TrimAsync(_current, []) : _current;
    }

    private async Task<bool> TryCommitAsync(Change change)
    {
        var head = change.Head;
        if (!ReferenceEquals(head, TopicHead.Absent))
        {
            head = _trimmer.IsOver(head) ? await _trimmer.TrimAsync(head, change.Events) : head;
            head = head with { Version = Random.Shared.NextInt64(1, long.MaxValue), Due = DueOf(head) };
        }

        var dropped = change.Events is [var first, ..]
            ? (int)Math.Max(0, head.Base.Sequence - first.Previous.Sequence)
            : 0;
        var committed = false;
        try
        {
            using var activity = Activity.Current is null
                ? null
                : GrainTelemetry.Source.StartActivity("store commit", ActivityKind.Client);
            var started = _services.Time.GetTimestamp();
            committed = await _services.Log.CommitAsync(
                new(_topic, _stored, head, dropped == 0 ? change.Events : change.Events[dropped..], change.Keys)
            );
            _services.Telemetry.StoreDuration.Record(_services.Time.GetElapsedTime(started).TotalSeconds);
        }
        finally
        {
            _current = committed ? head : null;
        }

        if (committed)
        {
            _stored = head;
            Buffer.AddNew(change.Events);
            Changed?.Invoke();
        }

        return committed;
    }

    private long DueOf(TopicHead head)
    {
        var due = SweepDelay + (head.Count > 0 ? head.OldestTime + _services.MaxAgeOf(head) : ExpiryOf(head));
        if (head is { Count: 0, IsClosed: false, Watched: false, Retention: not null })
        {
            return 0;
        }

        // An early sweep is harmless, so a busy topic leaves the index alone.
        return head.Due > _services.Now ? Math.Min(head.Due, due) : due;
    }
}
