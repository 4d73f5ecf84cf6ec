using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Topics.Client;

/// <summary>
/// Publishes values as JSON, and reads events as values. They are not in the interface, so they work on a fake too.
/// </summary>
[SuppressMessage("ApiDesign", "RS0026", Justification = "The overloads differ in a required parameter.")]
public static class TopicsJsonExtensions
{
    private const string NeedsReflection =
        "JSON without a JsonTypeInfo may need reflection. In a trimmed program, use the overload that takes one.";

    /// <summary>Publishes a value as JSON, with <see cref="JsonSerializerDefaults.Web"/>.</summary>
    /// <typeparam name="T">The type to write the value as.</typeparam>
    /// <param name="client">The client.</param>
    /// <param name="topic">A name such as <c>orders/eu/42</c>, not percent-encoded.</param>
    /// <param name="value">The event's data.</param>
    /// <param name="options">The event's name and key, and whether it closes the topic.</param>
    /// <param name="cancellationToken">Stops waiting. The event may still be stored.</param>
    [RequiresUnreferencedCode(NeedsReflection)]
    [RequiresDynamicCode(NeedsReflection)]
    [OverloadResolutionPriority(1)] // Without it, options written as "new() { … }" would fit every overload.
    public static Task<PublishResult> PublishJsonAsync<T>(
        this ITopicsClient client,
        string topic,
        T value,
        PublishOptions? options = null,
        CancellationToken cancellationToken = default
    ) => client.PublishJsonAsync(topic, value, JsonSerializerOptions.Web, options, cancellationToken);

    /// <summary>Publishes a value as JSON, with your serializer options.</summary>
    /// <typeparam name="T">The type to write the value as.</typeparam>
    /// <param name="client">The client.</param>
    /// <param name="topic">A name such as <c>orders/eu/42</c>, not percent-encoded.</param>
    /// <param name="value">The event's data.</param>
    /// <param name="serializerOptions">How to write the value.</param>
    /// <param name="options">The event's name and key, and whether it closes the topic.</param>
    /// <param name="cancellationToken">Stops waiting. The event may still be stored.</param>
    [RequiresUnreferencedCode(NeedsReflection)]
    [RequiresDynamicCode(NeedsReflection)]
    public static Task<PublishResult> PublishJsonAsync<T>(
        this ITopicsClient client,
        string topic,
        T value,
        JsonSerializerOptions serializerOptions,
        PublishOptions? options = null,
        CancellationToken cancellationToken = default
    ) => client.PublishJsonAsync(topic, value, TypeInfoOf<T>(serializerOptions), options, cancellationToken);

    /// <summary>Publishes a value as JSON, without reflection.</summary>
    /// <typeparam name="T">The type to write the value as.</typeparam>
    /// <param name="client">The client.</param>
    /// <param name="topic">A name such as <c>orders/eu/42</c>, not percent-encoded.</param>
    /// <param name="value">The event's data.</param>
    /// <param name="typeInfo">The type's entry in your <c>JsonSerializerContext</c>.</param>
    /// <param name="options">The event's name and key, and whether it closes the topic.</param>
    /// <param name="cancellationToken">Stops waiting. The event may still be stored.</param>
    public static Task<PublishResult> PublishJsonAsync<T>(
        this ITopicsClient client,
        string topic,
        T value,
        JsonTypeInfo<T> typeInfo,
        PublishOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(typeInfo);
        return client.PublishAsync(topic, JsonSerializer.Serialize(value, typeInfo), options, cancellationToken);
    }

    /// <summary>Reads each event's data as JSON, with <see cref="JsonSerializerDefaults.Web"/>.</summary>
    /// <typeparam name="T">The type to read each event's data as.</typeparam>
    /// <param name="events">A subscription, or a read of history.</param>
    /// <param name="onInvalid">
    /// Called in place of the loop's body for an event that is not such JSON, or is <c>null</c>. When it returns,
    /// reading and checkpoints go on past the event. If it throws, the loop ends before the event.
    /// </param>
    [RequiresUnreferencedCode(NeedsReflection)]
    [RequiresDynamicCode(NeedsReflection)]
    public static IAsyncEnumerable<JsonEvent<T>> ReadFromJsonAsync<T>(
        this IAsyncEnumerable<TopicEvent> events,
        Func<InvalidJsonEvent, Task> onInvalid
    ) => events.ReadFromJsonAsync<T>(JsonSerializerOptions.Web, onInvalid);

    /// <summary>Reads each event's data as JSON, with your serializer options.</summary>
    /// <typeparam name="T">The type to read each event's data as.</typeparam>
    /// <param name="events">A subscription, or a read of history.</param>
    /// <param name="serializerOptions">How to read the data.</param>
    /// <param name="onInvalid">
    /// Called in place of the loop's body for an event that is not such JSON, or is <c>null</c>. When it returns,
    /// reading and checkpoints go on past the event. If it throws, the loop ends before the event.
    /// </param>
    [RequiresUnreferencedCode(NeedsReflection)]
    [RequiresDynamicCode(NeedsReflection)]
    public static IAsyncEnumerable<JsonEvent<T>> ReadFromJsonAsync<T>(
        this IAsyncEnumerable<TopicEvent> events,
        JsonSerializerOptions serializerOptions,
        Func<InvalidJsonEvent, Task> onInvalid
    ) => events.ReadFromJsonAsync(TypeInfoOf<T>(serializerOptions), onInvalid);

    /// <summary>Reads each event's data as JSON, without reflection.</summary>
    /// <typeparam name="T">The type to read each event's data as.</typeparam>
    /// <param name="events">A subscription, or a read of history.</param>
    /// <param name="typeInfo">The type's entry in your <c>JsonSerializerContext</c>.</param>
    /// <param name="onInvalid">
    /// Called in place of the loop's body for an event that is not such JSON, or is <c>null</c>. When it returns,
    /// reading and checkpoints go on past the event. If it throws, the loop ends before the event.
    /// </param>
    public static IAsyncEnumerable<JsonEvent<T>> ReadFromJsonAsync<T>(
        this IAsyncEnumerable<TopicEvent> events,
        JsonTypeInfo<T> typeInfo,
        Func<InvalidJsonEvent, Task> onInvalid
    )
    {
        ArgumentNullException.ThrowIfNull(events);
        ArgumentNullException.ThrowIfNull(typeInfo);
        ArgumentNullException.ThrowIfNull(onInvalid);
        return JsonEvents.ReadAsync(events, typeInfo, onInvalid);
    }

    [RequiresUnreferencedCode(NeedsReflection)]
    [RequiresDynamicCode(NeedsReflection)]
    private static JsonTypeInfo<T> TypeInfoOf<T>(JsonSerializerOptions serializerOptions)
    {
        ArgumentNullException.ThrowIfNull(serializerOptions);

        // The serializer does the same when it first uses options.
        serializerOptions.MakeReadOnly(populateMissingResolver: true);
        return (JsonTypeInfo<T>)serializerOptions.GetTypeInfo(typeof(T));
    }
}
