namespace Topics.AspNetCore;

/// <summary>
/// Publishes to the hub in this app, without HTTP and without needing a grant. The hub's rules for names and its limits
/// apply. It is a singleton, and thread-safe.
/// </summary>
/// <remarks>
/// A call waits for a hub that is still starting. Cancelling ends the wait for the hub, so the event may still be
/// stored.
/// </remarks>
public interface ITopicPublisher
{
    /// <summary>Publishes text as one event, and completes once it is stored.</summary>
    /// <param name="topic">A name such as <c>orders/eu/42</c>. It is not percent-encoded.</param>
    /// <param name="data">The event's data. Its line ends become line feeds.</param>
    /// <param name="options">The event's name, an idempotency key, and whether to close the topic.</param>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <exception cref="TopicPublishException">The hub refused the event, or cannot store it now.</exception>
    Task<PublishedEvent> PublishAsync(
        string topic,
        string data,
        TopicPublishOptions? options = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>Publishes a value as JSON, written with the options of the app's minimal APIs.</summary>
    /// <typeparam name="T">The type as which to write the value.</typeparam>
    /// <param name="topic">A name such as <c>orders/eu/42</c>. It is not percent-encoded.</param>
    /// <param name="value">The event's data.</param>
    /// <param name="options">The event's name, an idempotency key, and whether to close the topic.</param>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <exception cref="TopicPublishException">The hub refused the event, or cannot store it now.</exception>
    Task<PublishedEvent> PublishJsonAsync<T>(
        string topic,
        T value,
        TopicPublishOptions? options = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Publishes each item as an event, as soon as it is produced. With <see cref="TopicPublishOptions.Close"/>, the
    /// topic closes as cut off if the items throw, the call is cancelled or the process dies.
    /// </summary>
    /// <param name="topic">A name such as <c>answers/7</c>. It is not percent-encoded.</param>
    /// <param name="items">The events' data. The next is taken once the one before it is stored.</param>
    /// <param name="options">The events' name, an idempotency key for them all, and whether to close the topic.</param>
    /// <param name="cancellationToken">Stops taking items.</param>
    /// <exception cref="TopicPublishException">The hub refused an event, or cannot store it now.</exception>
    Task<PublishedItems> PublishStreamAsync(
        string topic,
        IAsyncEnumerable<string> items,
        TopicPublishOptions? options = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>Closes a topic, so that its subscribers stop after its last event. It may be closed already.</summary>
    /// <param name="topic">A name such as <c>jobs/42</c>. It is not percent-encoded.</param>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <exception cref="TopicPublishException">The name is not valid, or the hub cannot close it now.</exception>
    Task CloseAsync(string topic, CancellationToken cancellationToken = default);
}
