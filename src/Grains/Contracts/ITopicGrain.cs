using Topics.Grains.Events;
using Topics.Grains.Log;

namespace Topics.Grains.Contracts;

/// <summary>The only writer of a topic, keyed by its normal name. Every method is safe to retry.</summary>
[Alias("topic"), GrainInterfaceType(TopicGrains.Type)]
internal interface ITopicGrain : IGrainWithStringKey
{
    /// <summary>Returns once the batch is stored, with an outcome for each draft.</summary>
    [Alias("append")]
    Task<Outcome[]> AppendAsync(Batch batch);

    /// <summary>Finds where a reader starts and checks that against retention. The page has no events.</summary>
    [Alias("locate")]
    Task<Page> LocateAsync(Start start);

    /// <summary>
    /// What follows a position. A live reader was located earlier, and may be given events that retention has dropped
    /// but memory still holds.
    /// </summary>
    [Alias("read")]
    Task<Page> ReadAsync(Position after, bool live, int count);

    /// <summary>
    /// Starts or renews a subscription. Pushes begin after the position given, or else after the newest, and that
    /// position is returned.
    /// </summary>
    [Alias("subscribe")]
    Task<Position> SubscribeAsync(Guid subscription, ITopicObserver observer, Position? after);

    [Alias("unsubscribe")]
    Task UnsubscribeAsync(Guid subscription);

    [Alias("inspect")]
    Task<TopicInfo> InspectAsync();

    [Alias("configure")]
    Task ConfigureAsync(RetentionOverrides? retention);

    /// <summary>Removes events, keys and settings, and reopens the topic. Positions go on from the last.</summary>
    [Alias("purge")]
    Task PurgeAsync();

    /// <summary>Deletes what has expired, down to the topic's own record.</summary>
    [Alias("sweep")]
    Task SweepAsync();

    /// <summary>Deletes the events up to a sequence number before their time, to keep the total size.</summary>
    [Alias("expire")]
    Task ExpireAsync(long throughSequence);
}

internal static class TopicGrains
{
    /// <summary>Names both the grain class and its interface.</summary>
    public const string Type = "topic";

    /// <summary>How long a topic keeps a subscription that its gateway does not renew.</summary>
    public static readonly TimeSpan Lease = TimeSpan.FromMinutes(15);

    private static readonly GrainType GrainType = GrainType.Create(Type);
    private static readonly GrainInterfaceType InterfaceType = GrainInterfaceType.Create(Type);

    /// <summary>The generic GetGrain looks up both names by reflection on every call.</summary>
    public static ITopicGrain Topic(this IGrainFactory grains, string name) =>
        (ITopicGrain)grains.GetGrain(GrainId.Create(GrainType, name), InterfaceType);
}

[GenerateSerializer, Immutable, Alias("topic-info")]
internal sealed record TopicInfo(
    [property: Id(0)] int Subscribers,
    [property: Id(1)] long Events,
    [property: Id(2)] long Bytes,
    [property: Id(3)] Position? Last,
    [property: Id(4)] bool Closed,
    [property: Id(5)] Retention Retention,
    [property: Id(6)] Loss? Loss
);
