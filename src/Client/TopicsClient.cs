using System.Diagnostics.CodeAnalysis;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>
/// Publishes to a Topics hub and subscribes to it. One instance serves a whole program, from any number of threads.
/// Calls fail with <see cref="TopicsException"/>.
/// </summary>
[SuppressMessage(
    "ApiDesign",
    "RS0026",
    Justification = "The overloads of SubscribeAsync differ in their first, required parameter."
)]
public sealed class TopicsClient : ITopicsClient, IDisposable
{
    private readonly Transport _transport;

    // This is null when the HTTP clients come from a factory, which then owns their connections.
    private readonly HttpClient? _ownedHttpClient;

    /// <summary>Makes a client. It connects when it is first used.</summary>
    /// <param name="options">Where the hub is, and how to talk to it.</param>
    /// <param name="handler">
    /// Sends the requests in place of the client's own handler. The client does not dispose it.
    /// </param>
    public TopicsClient(TopicsClientOptions options, HttpMessageHandler? handler = null)
    {
        ArgumentNullException.ThrowIfNull(options);

        // The transport checks the options. It comes first, so that bad options leave no handler to dispose.
        _transport = new Transport(options, () => _ownedHttpClient!, owner: typeof(TopicsClient));
        if (handler is null)
        {
            _transport.Options.RequireOneScheme();
        }

        _ownedHttpClient = new HttpClient(handler ?? Handlers.Create(), disposeHandler: handler is null)
        {
            Timeout = Timeout.InfiniteTimeSpan,
        };
    }

    internal TopicsClient(TopicsClientOptions options, Func<HttpClient> getHttpClient) =>
        _transport = new Transport(options, getHttpClient, owner: typeof(TopicsClient));

    /// <inheritdoc />
    public Task<PublishResult> PublishAsync(
        string topic,
        string data,
        PublishOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(data);
        var sender = new SingleEventSender(_transport, _transport.UsualRetries);
        return sender.SendAsync(topic, data, options ?? new PublishOptions(), cancellationToken);
    }

    /// <inheritdoc />
    public Task<IReadOnlyList<PublishResult>> PublishBatchAsync(
        IEnumerable<BatchEvent> events,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(events);
        return new Batch(_transport, [.. events], _transport.UsualRetries).PublishAsync(cancellationToken);
    }

    /// <inheritdoc />
    public Task<PublishStreamResult> PublishStreamAsync(
        string topic,
        IAsyncEnumerable<string> source,
        PublishOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(source);
        var upload = new Upload(_transport, topic, options ?? new PublishOptions());
        return upload.PublishAsync(source, cancellationToken);
    }

    /// <inheritdoc />
    public IAsyncEnumerable<TopicEvent> SubscribeAsync(
        string topic,
        SubscribeOptions? options = null,
        CancellationToken cancellationToken = default
    ) => SubscribeAsync([topic], options, cancellationToken);

    /// <inheritdoc />
    public IAsyncEnumerable<TopicEvent> SubscribeAsync(
        IEnumerable<string> topics,
        SubscribeOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(topics);
        return Subscription.ReadAsync(_transport, [.. topics], options ?? new SubscribeOptions(), cancellationToken);
    }

    /// <inheritdoc />
    public Task<HistoryPage> GetHistoryAsync(
        string topic,
        HistoryOptions? options = null,
        CancellationToken cancellationToken = default
    ) => HistoryPages.GetAsync(_transport, topic, options ?? new HistoryOptions(), cancellationToken);

    /// <inheritdoc />
    public Task CloseTopicAsync(string topic, CancellationToken cancellationToken = default) =>
        new Administrator(_transport).CloseAsync(topic, cancellationToken);

    /// <inheritdoc />
    public Task DeleteTopicAsync(string topic, CancellationToken cancellationToken = default) =>
        new Administrator(_transport).DeleteAsync(topic, cancellationToken);

    /// <inheritdoc />
    public Task<TopicInfo> GetTopicAsync(string topic, CancellationToken cancellationToken = default) =>
        new Administrator(_transport).GetAsync(topic, cancellationToken);

    /// <inheritdoc />
    public Task<TopicInfo> SetRetentionAsync(
        string topic,
        TopicRetention retention,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(retention);
        return new Administrator(_transport).SetRetentionAsync(topic, retention, cancellationToken);
    }

    /// <inheritdoc />
    public IAsyncEnumerable<string> ListTopicsAsync(
        string? prefix = null,
        CancellationToken cancellationToken = default
    ) => new Administrator(_transport).ListAsync(prefix, cancellationToken);

    /// <inheritdoc />
    public IAsyncEnumerable<TopicMember> ListMembersAsync(
        string topic,
        CancellationToken cancellationToken = default
    ) => MemberPages.ReadAsync(_transport, topic, cancellationToken);

    /// <inheritdoc />
    public Task<Revocation> RevokeUserAsync(
        string user,
        TimeSpan? duration = null,
        CancellationToken cancellationToken = default
    ) => new Revoker(_transport).RevokeAsync(user, duration, cancellationToken);

    /// <inheritdoc />
    public Task LiftRevocationAsync(string user, CancellationToken cancellationToken = default) =>
        new Revoker(_transport).LiftAsync(user, cancellationToken);

    /// <inheritdoc />
    public IAsyncEnumerable<string> ListRevocationsAsync(
        string? prefix = null,
        CancellationToken cancellationToken = default
    ) => new Revoker(_transport).ListAsync(prefix, cancellationToken);

    /// <summary>
    /// Closes the client's connections. Calls and subscriptions in progress end with
    /// <see cref="OperationCanceledException"/>.
    /// </summary>
    public void Dispose()
    {
        _transport.Dispose();
        _ownedHttpClient?.Dispose();
    }
}
