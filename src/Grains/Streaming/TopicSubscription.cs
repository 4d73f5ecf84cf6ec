using Orleans.Streams;
using Topics.Grains.Events;

namespace Topics.Grains.Streaming;

/// <summary>
/// A gateway's end of one subscription. It passes on only the page that starts at its cursor. Pushes and renewals may
/// arrive on any thread, and the observer is called under a lock, so it sees one page at a time.
/// </summary>
internal sealed class TopicSubscription(TopicStreamProvider provider, StreamId streamId, IAsyncObserver<Page> observer)
    : StreamSubscriptionHandle<Page>
{
    private readonly Lock _lock = new();
    private Position? _cursor;

    public override StreamId StreamId => streamId;

    public override string ProviderName => provider.Name;

    public override Guid HandleId { get; } = Guid.NewGuid();

    public IAsyncObserver<Page> Observer => observer;

    /// <summary>When to renew the lease, as a timestamp of the provider's clock.</summary>
    public long RenewAt { get; set; } = long.MaxValue;

    /// <summary>When the current run of failed renewals began.</summary>
    public long? FailingSince { get; set; }

    public Position? Cursor
    {
        get
        {
            lock (_lock)
            {
                return _cursor;
            }
        }
    }

    /// <summary>
    /// Returns the cursor. A push may overtake the reply to subscribing, so whichever comes first sets the start.
    /// </summary>
    public Position Receive(Page page)
    {
        lock (_lock)
        {
            if (_cursor is null)
            {
                Deliver(new Page(page.After, []));
            }

            if (page.After == _cursor && page.End != _cursor)
            {
                Deliver(page);
            }
            else if (page.Loss is not null)
            {
                // A loss concerns the readers wherever the cursor stands.
                Deliver(new Page(_cursor.GetValueOrDefault(), []) { Loss = page.Loss });
            }

            return _cursor.GetValueOrDefault();
        }
    }

    public override Task UnsubscribeAsync() => provider.UnsubscribeAsync(this);

    public override async Task<StreamSubscriptionHandle<Page>> ResumeAsync(
        IAsyncObserver<Page> observer,
        StreamSequenceToken? token = null
    ) => await provider.GetStream<Page>(streamId).SubscribeAsync(observer, await EndAsync(token));

    public override async Task<StreamSubscriptionHandle<Page>> ResumeAsync(
        IAsyncBatchObserver<Page> observer,
        StreamSequenceToken? token = null
    ) => await provider.GetStream<Page>(streamId).SubscribeAsync(observer, await EndAsync(token));

    public override bool Equals(StreamSubscriptionHandle<Page>? other) => other?.HandleId == HandleId;

    private async Task<StreamSequenceToken> EndAsync(StreamSequenceToken? token)
    {
        await UnsubscribeAsync();
        return token ?? new PositionToken(Cursor.GetValueOrDefault());
    }

    private void Deliver(Page page)
    {
        _cursor = page.End;
        observer.OnNextAsync(page, new PositionToken(page.End)).Ignore();
    }
}
