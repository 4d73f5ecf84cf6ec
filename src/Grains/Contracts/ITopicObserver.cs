using Topics.Grains.Events;

namespace Topics.Grains.Contracts;

/// <summary>A gateway as topic grains see it. One observer serves all of the gateway's subscriptions.</summary>
[Alias("topic-observer")]
internal interface ITopicObserver : IGrainObserver
{
    /// <summary>Returns the position to push from next, or null if the subscription has ended.</summary>
    [Alias("push")]
    Task<Position?> PushAsync(Guid subscription, Page page);

    /// <summary>Returns how many streams the gateway serves from the subscription.</summary>
    [Alias("count-streams")]
    Task<int> CountStreamsAsync(Guid subscription);

    /// <summary>
    /// Asks for a renewal, because the topic's activation is going away. Returns whether the subscription still exists.
    /// </summary>
    [Alias("renew-soon")]
    Task<bool> RenewSoonAsync(Guid subscription);
}
