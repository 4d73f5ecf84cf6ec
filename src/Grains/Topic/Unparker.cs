using Topics.Grains.Contracts;
using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>
/// Takes parked subscriptions over into a grain's list. Each also stays in the head until its gateway has answered a
/// push, after which the gateway renews at the grain. Otherwise a silo that dies with its commit under way could take a
/// subscription with it, after the gateway had found that still parked.
/// </summary>
internal readonly struct Unparker(SubscriptionList subscriptions, IGrainFactory grains)
{
    public Dictionary<Guid, ITopicObserver> ObserversIn(TopicHead head)
    {
        Dictionary<Guid, ITopicObserver> observers = [];
        foreach (var parked in head.Parked ?? [])
        {
            observers[parked.Id] = grains.GetGrain<ITopicObserver>(parked.ParseGateway());
        }

        return observers;
    }

    /// <summary>Must be given every head whose tip is about to move. Returns the head to go on from.</summary>
    public TopicHead TakeOver(TopicHead head)
    {
        if (head.Parked is not { } all)
        {
            return head;
        }

        subscriptions.Adopt(ObserversIn(head));
        foreach (var parked in all)
        {
            if (subscriptions.HasAnswered(parked.Id))
            {
                head = head.WithoutParked(parked.Id) with { Watched = true };
            }
        }

        return head;
    }
}
