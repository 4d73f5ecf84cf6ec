using Orleans.Concurrency;
using Orleans.Storage;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>Reentrant, so that reads and pushes go on during a write, and appends gather for the next one.</summary>
[Reentrant, GrainType(TopicGrains.Type)]
internal sealed class TopicGrain : Grain, ITopicGrain
{
    private static readonly TimeSpan BufferLifetime = TimeSpan.FromSeconds(30);

    private readonly TopicServices _services;
    private readonly TopicRecord _record;
    private readonly Appender _appender;
    private readonly Replayer _replayer;
    private readonly SubscriberList _subscribers;
    private readonly SubscriberStore _stored;
    private IGrainTimer? _bufferTimer;
    private bool _bufferUsed;

    public TopicGrain(TopicServices services, IGrainStorage storage, IGrainContext context)
    {
        var topic = context.GrainId.Key.ToString();
        (_services, _record) = (services, new(topic, services));
        _appender = new(topic, services, _record);
        _replayer = new(topic, services, _record);
        _subscribers = new(topic, services, _record, _replayer);
        _stored = new(context.GrainId, storage, _subscribers, services.Logger);
        _record.Changed += _subscribers.PushAll;
        _subscribers.Changed += OnSubscribersChanged;
    }

    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        _services.Telemetry.ActiveTopics.Add(1);
        _ = RestoreSubscribersAsync();
        return Task.CompletedTask;
    }

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        _services.Telemetry.ActiveTopics.Add(-1);
        _record.Buffer.Clear();
        return _subscribers.StopAsync(tell: reason.ReasonCode != DeactivationReasonCode.ShuttingDown);
    }

    public Task<Outcome[]> AppendAsync(Batch batch)
    {
        KeepBuffer();
        return _appender.AppendAsync(batch);
    }

    public Task<Page> LocateAsync(Start start)
    {
        if (start.Kind == StartKind.Resume)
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
        if (!head.Exists || (!head.IsListed && after is null))
        {
            await _record.UpdateAsync(stored =>
                _record.Created(stored) with
                {
                    Watched = true,
                    UsedAt = _services.Now,
                }
            );
        }

        var cursor = after ?? _record.Tip;
        if (cursor != _record.Tip)
        {
            KeepBuffer();
        }

        _subscribers.Renew(subscription, observer, cursor);
        DelayDeactivation(TopicGrains.Lease);
        return cursor;
    }

    public Task UnsubscribeAsync(Guid subscription)
    {
        _subscribers.Remove(subscription);
        return Task.CompletedTask;
    }

    public async Task<TopicInfo> InspectAsync()
    {
        await _stored.SyncAsync(changed: false);
        var streams = await _subscribers.CountStreamsAsync();
        var head = await _record.SettleAsync(reload: true);
        return new(
            streams,
            head.Count,
            head.Bytes,
            head.Count > 0 ? head.Last : null,
            head.IsClosed,
            _services.RetentionOf(head)
        );
    }

    public Task ConfigureAsync(RetentionOverrides? retention) =>
        _record.UpdateAsync(head => _record.Created(head) with { Retention = retention, UsedAt = _services.Now });

    public Task PurgeAsync() =>
        _record.UpdateAsync(stored =>
        {
            var head = _record.Created(stored);
            return new TopicHead
            {
                Base = head.Tip,
                Last = head.Tip,
                Receipts = head.Receipts,
                PurgedStamp = head.Tip.Stamp,
                UsedAt = _services.Now,
            };
        });

    public async Task SweepAsync()
    {
        await _stored.SyncAsync(changed: false);
        _subscribers.RemoveLapsed();
        await _record.SettleAsync(reload: true);
        await _record.UpdateAsync(head =>
        {
            var now = _services.Now;
            if (head.Due > now)
            {
                return null;
            }

            if (!_subscribers.IsEmpty || head.Watched)
            {
                // A mark left by a gateway that died gets the same grace as one that said goodbye.
                return _record.Created(head) with { Watched = !_subscribers.IsEmpty, UsedAt = now };
            }

            if (head.Count > 0 || _record.ExpiryOf(head) > now)
            {
                return head;
            }

            return head.Retention is null
                ? TopicHead.Absent
                : new TopicHead
                {
                    Base = head.Tip,
                    Last = head.Tip,
                    Retention = head.Retention,
                    UsedAt = head.UsedAt,
                };
        });
    }

    // An idle topic has neither a buffer nor a timer.
    private void KeepBuffer()
    {
        _bufferUsed = true;
        _bufferTimer ??= this.RegisterGrainTimer(
            DropIdleBufferAsync,
            new() { DueTime = BufferLifetime, Period = BufferLifetime }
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

    // Stays for a lease, which is long enough to give up on a gateway that has died.
    private async Task RestoreSubscribersAsync()
    {
        await _stored.SyncAsync(changed: false);
        if (!_subscribers.IsEmpty)
        {
            DelayDeactivation(TopicGrains.Lease);
        }
    }

    private void OnSubscribersChanged()
    {
        _ = _stored.SyncAsync(changed: true);
        if (_subscribers.IsEmpty)
        {
            DelayDeactivation(TimeSpan.Zero);

            // If this fails, the sweeper clears the mark.
            _record
                .UpdateAsync(head =>
                    head.Exists && _subscribers.IsEmpty ? head with { Watched = false, UsedAt = _services.Now } : null
                )
                .Ignore();
        }
    }
}
