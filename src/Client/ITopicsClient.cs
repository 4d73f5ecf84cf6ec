using System.Diagnostics.CodeAnalysis;

namespace Topics.Client;

/// <summary>
/// The calls of <see cref="TopicsClient"/>, for code whose tests replace the hub. Calls fail with
/// <see cref="TopicsException"/>.
/// </summary>
[SuppressMessage(
    "ApiDesign",
    "RS0026",
    Justification = "The overloads of SubscribeAsync differ in their first, required parameter."
)]
public interface ITopicsClient
{
    /// <summary>
    /// Publishes one event, and returns once it is stored. Retries carry an idempotency key, so it is stored once.
    /// </summary>
    /// <param name="topic">A name such as <c>orders/eu/42</c>, not percent-encoded.</param>
    /// <param name="data">Any text. CRLF and CR arrive as LF.</param>
    /// <param name="options">The event's name and key, and whether it closes the topic.</param>
    /// <param name="cancellationToken">Stops waiting. The event may still be stored.</param>
    Task<PublishResult> PublishAsync(
        string topic,
        string data,
        PublishOptions? options = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Publishes events to any topics in one request. Retries store each event once. Each topic's events keep their
    /// order.
    /// </summary>
    /// <param name="events">At most the hub's <c>MaxBatchEvents</c>, which is 1,000 by default.</param>
    /// <param name="cancellationToken">Stops waiting. The events may still be stored.</param>
    /// <returns>A result for each event, in the order given.</returns>
    /// <exception cref="PublishBatchException">The hub accepted the batch, but did not store all of it.</exception>
    Task<IReadOnlyList<PublishResult>> PublishBatchAsync(
        IEnumerable<BatchEvent> events,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Publishes each string as an event as soon as it is produced, once and in order. The events go in short
    /// requests that are retried, so the upload outlasts a restart of the hub. If the source throws, what it produced
    /// is stored and its exception comes out of this call.
    /// </summary>
    /// <param name="topic">A name such as <c>jobs/42</c>, not percent-encoded.</param>
    /// <param name="source">Enumerated once. Empty strings and line feeds are kept.</param>
    /// <param name="options">
    /// With <see cref="PublishOptions.Close"/>, subscribers learn whether the upload was complete or cut off.
    /// </param>
    /// <param name="cancellationToken">Cuts the upload off.</param>
    Task<PublishStreamResult> PublishStreamAsync(
        string topic,
        IAsyncEnumerable<string> source,
        PublishOptions? options = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Reads a topic's events in order, until it is closed, or those of every topic below a pattern, without end. The
    /// subscription starts when enumeration does, and reconnects and resumes by itself, without loss or repeats.
    /// </summary>
    /// <param name="topic">
    /// A name such as <c>orders/eu/42</c>, or a pattern such as <c>orders/*</c> or <c>*</c>, not percent-encoded.
    /// </param>
    /// <param name="options">Where to start, filters and callbacks.</param>
    /// <param name="cancellationToken">Ends the enumeration with <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="TopicGapException">
    /// Events may have been missed, and there is no <see cref="SubscribeOptions.OnGap"/>.
    /// </exception>
    IAsyncEnumerable<TopicEvent> SubscribeAsync(
        string topic,
        SubscribeOptions? options = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Reads several topics over one connection, until all are closed. A list with a pattern never ends. Order between
    /// topics is not defined.
    /// </summary>
    /// <param name="topics">
    /// Names and patterns, at most the hub's <c>MaxTopicsPerStream</c>, which is 100 by default.
    /// </param>
    /// <param name="options">Where to start, filters and callbacks.</param>
    /// <param name="cancellationToken">Ends the enumeration with <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="TopicGapException">
    /// Events may have been missed, and there is no <see cref="SubscribeOptions.OnGap"/>.
    /// </exception>
    IAsyncEnumerable<TopicEvent> SubscribeAsync(
        IEnumerable<string> topics,
        SubscribeOptions? options = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Returns one page of the events that a topic keeps, or that the topics below a pattern keep. It does not wait for
    /// new ones. <see cref="TopicsHistoryExtensions.ReadHistoryAsync"/> reads every page.
    /// </summary>
    /// <param name="topic">A name such as <c>orders/eu/42</c>, or a pattern such as <c>orders/*</c>.</param>
    /// <param name="options">Where the page starts, its size and its filters.</param>
    /// <param name="cancellationToken">Stops waiting.</param>
    Task<HistoryPage> GetHistoryAsync(
        string topic,
        HistoryOptions? options = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Ends a topic: its subscribers finish, and it takes no more events. Closing it again does nothing.
    /// </summary>
    /// <param name="topic">The topic's name.</param>
    /// <param name="cancellationToken">Stops waiting.</param>
    Task CloseTopicAsync(string topic, CancellationToken cancellationToken = default);

    /// <summary>
    /// Removes a topic's events and settings, and reopens it if it was closed. It needs the <c>admin</c> grant.
    /// </summary>
    /// <param name="topic">The topic's name.</param>
    /// <param name="cancellationToken">Stops waiting.</param>
    Task DeleteTopicAsync(string topic, CancellationToken cancellationToken = default);

    /// <summary>
    /// Describes a topic. For one that was never used, the counts are zero. It needs the <c>admin</c> grant.
    /// </summary>
    /// <param name="topic">The topic's name.</param>
    /// <param name="cancellationToken">Stops waiting.</param>
    Task<TopicInfo> GetTopicAsync(string topic, CancellationToken cancellationToken = default);

    /// <summary>
    /// Replaces a topic's own limits, and removes the events that are beyond them. It needs the <c>admin</c> grant.
    /// </summary>
    /// <param name="topic">The topic's name.</param>
    /// <param name="retention">The new limits. One that is null follows the hub's setting.</param>
    /// <param name="cancellationToken">Stops waiting. The limits may still be set.</param>
    /// <returns>The topic, with the limits that are now in force.</returns>
    Task<TopicInfo> SetRetentionAsync(
        string topic,
        TopicRetention retention,
        CancellationToken cancellationToken = default
    );

    /// <summary>Lists topics in name order, a page at a time. It needs the <c>admin</c> grant.</summary>
    /// <param name="prefix">Lists only the names that start with this.</param>
    /// <param name="cancellationToken">Stops waiting.</param>
    IAsyncEnumerable<string> ListTopicsAsync(string? prefix = null, CancellationToken cancellationToken = default);

    /// <summary>
    /// Lists a tracked topic's members in order of user, a page at a time. It needs the <c>subscribe</c> grant, and
    /// makes nobody a member.
    /// </summary>
    /// <param name="topic">A topic that the hub's <c>Presence:Topics</c> covers.</param>
    /// <param name="cancellationToken">Stops waiting.</param>
    IAsyncEnumerable<TopicMember> ListMembersAsync(string topic, CancellationToken cancellationToken = default);

    /// <summary>
    /// Ends a user's streams, and refuses the tokens that the user has been given so far. A token that is issued after
    /// the call returns works. It needs the <c>admin</c> grant.
    /// </summary>
    /// <param name="user">The user, exactly as tokens name them.</param>
    /// <param name="duration">How long the revocation lasts. The hub's default is 30 days.</param>
    /// <param name="cancellationToken">Stops waiting. The user may still be revoked.</param>
    Task<Revocation> RevokeUserAsync(
        string user,
        TimeSpan? duration = null,
        CancellationToken cancellationToken = default
    );

    /// <summary>
    /// Lifts a user's revocation, if there is one, so that earlier tokens work again. It needs the <c>admin</c> grant.
    /// </summary>
    /// <param name="user">The user, exactly as tokens name them.</param>
    /// <param name="cancellationToken">Stops waiting.</param>
    Task LiftRevocationAsync(string user, CancellationToken cancellationToken = default);

    /// <summary>Lists the users who are revoked, in order, a page at a time. It needs the <c>admin</c> grant.</summary>
    /// <param name="prefix">Lists only the users whose names start with this.</param>
    /// <param name="cancellationToken">Stops waiting.</param>
    IAsyncEnumerable<string> ListRevocationsAsync(string? prefix = null, CancellationToken cancellationToken = default);
}
