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

    /// <summary>When the current run of failed renewals began. Only the renewal in progress uses it.</summary>
    public long? FailingSince { get; set; }

    /// <summary>False once it has been pushed to, or could not be parked. It is then renewed at the grain.</summary>
    public bool MayBeParked { get; set; } = true;

    /// <summary>The topic's tip when the subscription began, if it began parked.</summary>
    public Page? ParkedAt { get; set; }

    /// <summary>Where the next page must start. It is null until the grain has given the start.</summary>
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
    /// Passes the page on if it is the next one, and returns the cursor. A push may overtake the reply to subscribing,
    /// so whichever comes first sets the start.
    /// </summary>
    public Position Receive(Page page)
    {
        lock (_lock)
        {
            if (_cursor is null)
            {
                Deliver(new Page(page.After, []));
            }

            var movesCursor = page.After == _cursor && page.End != _cursor;
            if (movesCursor)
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

    /// <inheritdoc cref="TopicStreamProvider.ParkAgainAsync"/>
    public Task<Page?> ParkAgainAsync() => provider.ParkAgainAsync(this);

    public override Task UnsubscribeAsync() => provider.UnsubscribeAsync(this);

    public override async Task<StreamSubscriptionHandle<Page>> ResumeAsync(
        IAsyncObserver<Page> observer,
        StreamSequenceToken? token = null
    )
    {
        var start = await HandOverAsync(token);
        return await provider.GetStream<Page>(streamId).SubscribeAsync(observer, start);
    }

    public override async Task<StreamSubscriptionHandle<Page>> ResumeAsync(
        IAsyncBatchObserver<Page> observer,
        StreamSequenceToken? token = null
    )
    {
        var start = await HandOverAsync(token);
        return await provider.GetStream<Page>(streamId).SubscribeAsync(observer, start);
    }

    public override bool Equals(StreamSubscriptionHandle<Page>? other) => other?.HandleId == HandleId;

    // Returns where the subscription that takes over starts: at the token if there is one, and else at the cursor.
    private async Task<StreamSequenceToken> HandOverAsync(StreamSequenceToken? token)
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
