using Topics.Grains.Events;

namespace Topics.Grains.Topic;

/// <summary>What a <see cref="SubscriptionList"/> pushes from: a topic or a journal.</summary>
internal interface IPushSource
{
    /// <summary>What <see cref="Delivered"/> is given if no gateway waits for any event.</summary>
    const long NoGateway = long.MaxValue;

    /// <summary>A gateway that stands here has all there is to push.</summary>
    Position Tip { get; }

    Loss? Loss { get; }

    /// <summary>
    /// The page that follows a gateway's cursor. Without one, an empty page, to learn where it stands.
    /// </summary>
    ValueTask<Page> NextPageAsync(Position? cursor);

    /// <summary>Every gateway has the events up to this one.</summary>
    void Delivered(long throughSequence);
}
