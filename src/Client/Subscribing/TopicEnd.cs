namespace Topics.Client;

/// <summary>The end of a closed topic, which follows its last event.</summary>
public sealed record TopicEnd
{
    /// <summary>The topic that was closed.</summary>
    public required string Topic { get; init; }

    /// <summary>False if its publisher was cut off before it had finished.</summary>
    public required bool Complete { get; init; }
}
