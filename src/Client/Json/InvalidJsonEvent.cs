namespace Topics.Client;

/// <summary>An event whose data could not be read as the type that was asked for.</summary>
public sealed record InvalidJsonEvent
{
    /// <summary>The event as it came.</summary>
    public required TopicEvent Event { get; init; }

    /// <summary>What the serializer threw, or a converter, constructor or setter that it called.</summary>
    public required Exception Error { get; init; }
}
