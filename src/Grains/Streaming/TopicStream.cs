using Orleans.Streams;
using Topics.Grains.Events;

namespace Topics.Grains.Streaming;

/// <summary>
/// A topic as a rewindable stream of pages, each starting where the one before ended. The first is empty and gives the
/// starting position. An observer gets one page at a time. It must take the page before it returns, because the push is
/// then acknowledged without waiting for the observer's task.
/// </summary>
internal sealed class TopicStream(TopicStreamProvider provider, StreamId streamId) : IAsyncStream<Page>
{
    public bool IsRewindable => true;

    public string ProviderName => provider.Name;

    public StreamId StreamId => streamId;

    public Task<StreamSubscriptionHandle<Page>> SubscribeAsync(IAsyncObserver<Page> observer) =>
        SubscribeAsync(observer, token: null);

    public Task<StreamSubscriptionHandle<Page>> SubscribeAsync(
        IAsyncObserver<Page> observer,
        StreamSequenceToken? token,
        string? filterData = null
    )
    {
        var start = (PositionToken?)token;
        return provider.SubscribeAsync(streamId, observer, start?.Position);
    }

    public Task<StreamSubscriptionHandle<Page>> SubscribeAsync(IAsyncBatchObserver<Page> observer) =>
        SubscribeAsync(observer, token: null);

    public Task<StreamSubscriptionHandle<Page>> SubscribeAsync(
        IAsyncBatchObserver<Page> observer,
        StreamSequenceToken? token
    ) => SubscribeAsync(new OnePageBatches(observer), token);

    public Task<IList<StreamSubscriptionHandle<Page>>> GetAllSubscriptionHandles()
    {
        IList<StreamSubscriptionHandle<Page>> handles =
        [
            .. provider.Subscriptions.Where(handle => handle.StreamId == streamId),
        ];
        return Task.FromResult(handles);
    }

    public bool Equals(IAsyncStream<Page>? other) => other is TopicStream stream && stream.StreamId == streamId;

    public int CompareTo(IAsyncStream<Page>? other) => other is null ? 1 : streamId.CompareTo(other.StreamId);

    Task IAsyncObserver<Page>.OnNextAsync(Page item, StreamSequenceToken? token) => throw ReadOnly();

    Task IAsyncBatchProducer<Page>.OnNextBatchAsync(IEnumerable<Page> batch, StreamSequenceToken? token) =>
        throw ReadOnly();

    Task IAsyncObserver<Page>.OnCompletedAsync() => throw ReadOnly();

    Task IAsyncObserver<Page>.OnErrorAsync(Exception ex) => throw ReadOnly();

    private static NotSupportedException ReadOnly() =>
        new("Only the topic grain writes to its stream, because it must store first. Call AppendAsync on the grain.");

    /// <summary>Serves an observer that wants batches, with one page in each.</summary>
    private sealed class OnePageBatches(IAsyncBatchObserver<Page> observer) : IAsyncObserver<Page>
    {
        public Task OnNextAsync(Page item, StreamSequenceToken? token = null) =>
            observer.OnNextAsync([new SequentialItem<Page>(item, token!)]);

        public Task OnErrorAsync(Exception ex) => observer.OnErrorAsync(ex);
    }
}
