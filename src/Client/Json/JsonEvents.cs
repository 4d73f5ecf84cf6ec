using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Topics.Client;

/// <summary>Reads each event's data as a value, and reports those that are none.</summary>
internal static class JsonEvents
{
    // It asks for the next event only once this one is dealt with, so a checkpoint is never past an unreported one.
    public static async IAsyncEnumerable<JsonEvent<T>> ReadAsync<T>(
        IAsyncEnumerable<TopicEvent> events,
        JsonTypeInfo<T> type,
        Func<InvalidJsonEvent, Task> onInvalid,
        [EnumeratorCancellation] CancellationToken cancellation = default
    )
    {
        await foreach (var item in events.WithCancellation(cancellation).ConfigureAwait(false))
        {
            T value;
            try
            {
                value = Parse(item.Data, type);
            }
            catch (Exception error)
            {
                // Bad data can also make a constructor or a converter throw, and with any kind of exception.
                await onInvalid(new InvalidJsonEvent { Event = item, Error = error }).ConfigureAwait(false);
                continue;
            }

            yield return new JsonEvent<T> { Value = value, Event = item };
        }
    }

    private static T Parse<T>(string data, JsonTypeInfo<T> type) =>
        JsonSerializer.Deserialize(data, type)
        ?? throw new JsonException($"The data is null, but must be a value of the type {typeof(T)}.");
}
