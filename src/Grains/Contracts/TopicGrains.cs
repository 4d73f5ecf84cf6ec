namespace Topics.Grains.Contracts;

/// <summary>What silos and gateways must agree on about topic grains, and the way to reach one.</summary>
internal static class TopicGrains
{
    /// <summary>Names both the grain class and its interface.</summary>
    public const string Type = "topic";

    /// <summary>How long a topic keeps a subscription that its gateway does not renew.</summary>
    public static readonly TimeSpan Lease = TimeSpan.FromMinutes(15);

    private static readonly GrainType GrainType = GrainType.Create(Type);
    private static readonly GrainInterfaceType InterfaceType = GrainInterfaceType.Create(Type);

    /// <summary>Use this instead of the generic GetGrain, which looks up both types on every call.</summary>
    public static ITopicGrain Topic(this IGrainFactory grains, string name) =>
        (ITopicGrain)grains.GetGrain(GrainId.Create(GrainType, name), InterfaceType);
}
