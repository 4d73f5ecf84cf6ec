using Orleans.Concurrency;
using Orleans.Storage;
using Topics.Grains.Calls;
using Topics.Grains.Cluster;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>
/// One topic. The grain and all its parts run on its own scheduler, one turn at a time, so they need no locks. It is
/// reentrant, so that reads and pushes go on during a write: any state may change across an await.
/// </summary>
[Reentrant, GrainType(TopicGrains.Type)]
internal sealed class TopicGrain : Grain, ITopicGrain
{
    private static readonly TimeSpan BufferLifetime = TimeSpan.FromSeconds(30);

    private readonly TopicServices _services;
    private readonly TopicRecord _record;
    private readonly Appender _appender;
    private readonly Replayer _replayer;
    private readonly SubscriptionList _subscriptions;
    private readonly SubscriptionStore _subscriptionStore;
    private readonly Unparker _unparker;
    private AppendShortcut? _shortcut;
    private IGrainTimer? _bufferTimer;
    private bool _bufferUsed;

    public TopicGrain(TopicServices services, IGrainStorage storage, IGrainFactory grains, IGrainContext context)
    {
        var topic = context.GrainId.Key.ToString();
        _services = services;
        _record = new TopicRecord(topic, services);
        _replayer = new Replayer(topic, services, _record);
        _subscriptions = new SubscriptionList(topic, services, _replayer);
        _unparker = new Unparker(_subscriptions, grains);
        _appender = new Appender(topic, services, _record, _unparker);
        _subscriptionStore = new SubscriptionStore(context.GrainId, storage, _subscriptions, services);
        _record.Changed += _subscriptions.PushAll;
        _subscriptions.Changed += OnSubscriptionsChanged;
        _subscriptions.Removed += OnSubscriptionRemoved;
    }

    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        _services.Telemetry.ActiveTopics.Add(1);
        _ = RestoreSubscriptionsAsync();
        return Task.CompletedTask;
    }

    public override async Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        // Orleans has waited only for its own calls. An event that is stored after this would not be pushed.
        _shortcut?.Close();
        await _appender.Writing.WaitAsync(cancellationToken).ConfigureAwait(InGrain.IgnoringFailure);

        _services.Telemetry.ActiveTopics.Add(-1);
        _record.Buffer.Clear();
        await _subscriptions.StopAsync(reason);
    }

    public Task<Outcome[]> AppendAsync(Batch batch)
    {
        _shortcut ??= new AppendShortcut(this.GetPrimaryKeyString(), GrainContext.Scheduler, Append, _services);
        _shortcut.Open();
        return Append(batch);
    }

    public Task<Page> LocateAsync(Start start)
    {
        if (start.Kind != StartKind.Now)
        {
            KeepBuffer();
        }

        return _replayer.LocateAsync(start);
    }

    public Task<Page> ReadAsync(Position after, bool live, int count)
    {
        KeepBuffer();
        return _replayer.ReadAsync(after, live, count).AsTask();
    }

    public async Task<Position> SubscribeAsync(Guid subscription, ITopicObserver observer, Position? after)
    {
        // Reloading is what reveals a store that went back in time under an idle topic.
        var head = await _record.SettleAsync(reload: true);
        var isFirstUse = !head.IsListedWithoutParked && after is null;
        if (!head.Exists || isFirstUse)
        {
            await _record.UpdateAsync(stored => Used(stored) with { Watched = true });
        }

        var cursor = after ?? _record.Tip;
        if (cursor != _record.Tip)
        {
            KeepBuffer();
        }

        _subscriptions.Renew(subscription, observer, cursor);
        DelayDeactivation(TopicGrains.Lease);

        // The topic is in memory now anyway, and this finds the parked gateways that have died.
        _unparker.TakeOver(head);
        return cursor;
    }

    public Task UnsubscribeAsync(Guid subscription)
    {
        _subscriptions.Remove(subscription);
        return Task.CompletedTask;
    }

    public async Task<TopicInfo> InspectAsync()
    {
        await _subscriptionStore.SyncIfQuickAsync();
        var head = await _record.SettleAsync(reload: true);
        var streams = await _subscriptions.CountStreamsAsync(_unparker.ObserversIn(head));
        Position? last = head.Count > 0 ? head.Last : null;
        return new TopicInfo(streams, head.Count, head.Bytes, last, head.IsClosed, _record.Trimmer.LimitsOf(head));
    }

    public Task ConfigureAsync(RetentionOverrides? retention) =>
        _record.UpdateAsync(head => Used(head) with { Retention = retention });

    public Task PurgeAsync() => _record.UpdateAsync(Purged);

    public async Task SweepAsync()
    {
        await _subscriptionStore.SyncIfQuickAsync();
        _subscriptions.RemoveLapsed();
        var head = await _record.SettleAsync(reload: true);
        if (head.Deadlines?.Earliest <= _services.Now)
        {
            var shard = _services.Store.ShardOf(this.GetPrimaryKeyString());
            var uptime = await GrainFactory.GetGrain<IUptimeGrain>(0).ReadAsync(shard);
            await _record.UpdateAsync(stored => CutOffIfOverdue(_unparker.TakeOver(stored), uptime));
        }

        await _record.UpdateAsync(Swept);
    }

    // Even a head that does not change is committed, which corrects the store's account of the topic.
    public Task ExpireAsync(long throughSequence) =>
        _record.CommitAsync(async head =>
        {
            if (!head.Exists)
            {
                return new Change(TopicHead.Absent);
            }

            return new Change(await _record.Trimmer.TrimAsync(head, added: [], throughSequence));
        });

    private Task<Outcome[]> Append(Batch batch)
    {
        KeepBuffer();
        return _appender.AppendAsync(batch);
    }

    private TopicHead Used(TopicHead head) => _record.Created(head) with { UsedAt = _services.Now };

    private TopicHead Purged(TopicHead stored)
    {
        var head = _record.Created(stored);
        return new TopicHead
        {
            Base = head.Tip,
            Last = head.Tip,
            Receipts = head.Receipts,
            Parked = head.Parked,
            PurgedStamp = head.Tip.Stamp,
            UsedAt = _services.Now,
        };
    }

    private TopicHead? CutOffIfOverdue(TopicHead head, Uptime uptime)
    {
        var now = _services.Now;
        var isOverdue = head.Deadlines?.Earliest <= now;
        if (!isOverdue)
        {
            return null;
        }

        var deadlines = head.Deadlines!.Given(uptime, now);
        if (deadlines.Earliest > now)
        {
            return head with { Deadlines = deadlines };
        }

        return Used(head) with
        {
            Ending = Ending.CutOff,
            ClosingStamp = head.Tip.NextStamp(now),
            Deadlines = null,
        };
    }

    // Retention has already been applied to the head, so committing it as it is deletes what has expired.
    private TopicHead? Swept(TopicHead head)
    {
        var now = _services.Now;
        if (head.Due > now)
        {
            return null;
        }

        head = _unparker.TakeOver(head);
        if (!_subscriptions.IsEmpty || head.Watched || head.Parked is not null)
        {
            // A gateway that died may have left the topic watched. That gets the same grace as a goodbye.
            return Used(head) with { Watched = !_subscriptions.IsEmpty };
        }

        if (head.Count > 0 || head.Deadlines is not null || _record.ExpiryOf(head) > now)
        {
            return head;
        }

        if (head.Retention is null)
        {
            return TopicHead.Absent;
        }

        return new TopicHead
        {
            Base = head.Tip,
            Last = head.Tip,
            Retention = head.Retention,
            PurgedStamp = head.Tip.Stamp,
            UsedAt = head.UsedAt,
        };
    }

    // An idle topic has neither a buffer nor a timer.
    private void KeepBuffer()
    {
        _bufferUsed = true;
        _bufferTimer ??= this.RegisterGrainTimer(
            DropIdleBufferAsync,
            new GrainTimerCreationOptions(dueTime: BufferLifetime, period: BufferLifetime)
        );
    }

    private Task DropIdleBufferAsync()
    {
        if (!_bufferUsed)
        {
            _record.Buffer.Clear();
            _bufferTimer?.Dispose();
            _bufferTimer = null;
        }

        _bufferUsed = false;
        return Task.CompletedTask;
    }

    private async Task RestoreSubscriptionsAsync()
    {
        await _subscriptionStore.SyncAsync();
        if (!_subscriptions.IsEmpty)
        {
            // A lease is long enough to give up on a gateway that has died.
            DelayDeactivation(TopicGrains.Lease);
        }
    }

    private void OnSubscriptionRemoved(Guid id)
    {
        if (_record.IsParked(id))
        {
            // If this fails, the next takeover finds the gateway gone again.
            _record.UpdateAsync(head => head.IsParked(id) ? head.WithoutParked(id) : null).Ignore();
        }
    }

    private void OnSubscriptionsChanged()
    {
        _subscriptionStore.SaveSoon();
        if (_subscriptions.IsEmpty)
        {
            DelayDeactivation(TimeSpan.Zero);

            // If this fails, the sweeper clears Watched.
            _record.UpdateAsync(Unwatched).Ignore();
        }
        else
        {
            DelayDeactivation(TopicGrains.Lease);
        }
    }

    private TopicHead? Unwatched(TopicHead head) =>
        head.Exists && _subscriptions.IsEmpty ? Used(head) with { Watched = false } : null;
}
