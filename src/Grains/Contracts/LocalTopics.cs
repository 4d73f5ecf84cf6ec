using System.Collections.Concurrent;
using Topics.Grains.Events;

namespace Topics.Grains.Contracts;

/// <summary>
/// The topics whose grains take appends from the gateway in their own process without a message. Thread-safe.
/// </summary>
internal sealed class LocalTopics
{
    private readonly ConcurrentDictionary<string, ILocalTopic> _topics = new();

    public void Add(string name, ILocalTopic topic) => _topics[name] = topic;

    public void Remove(string name, ILocalTopic topic) => _topics.TryRemove(KeyValuePair.Create(name, topic));

    /// <summary>See <see cref="ILocalTopic.TryAppend"/>.</summary>
    public Task<Outcome[]>? TryAppend(string name, Batch batch) =>
        _topics.TryGetValue(name, out var topic) ? topic.TryAppend(batch) : null;
}

internal interface ILocalTopic
{
    /// <summary>
    /// Does what <see cref="ITopicGrain.AppendAsync"/> does, but with no timeout. Returns null if the batch has to go
    /// through Orleans. Any thread may call it.
    /// </summary>
    Task<Outcome[]>? TryAppend(Batch batch);
}
