namespace Topics.Client;

/// <summary>An event whose data has been read as JSON.</summary>
/// <typeparam name="T">The type that the data was read as.</typeparam>
public sealed record JsonEvent<T>
{
    /// <summary>The data as a value. It is never null.</summary>
    public required T Value { get; init; }

    /// <summary>The event as it came, with its topic, id, name and time.</summary>
    public required TopicEvent Event { get; init; }
}
