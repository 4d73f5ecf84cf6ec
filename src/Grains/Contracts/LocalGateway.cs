namespace Topics.Grains.Contracts;

/// <summary>
/// The gateway in a silo's own process, if there is one. Grains push to it by a plain call, since sending and
/// dispatching a push through Orleans took 2.5% of a profile of publishing. Thread-safe.
/// </summary>
internal sealed class LocalGateway
{
    private volatile Known? _known;

    /// <param name="reference">What grains know the gateway by.</param>
    /// <param name="gateway">Is called on grains' schedulers, so it must start no work of its own on them.</param>
    public void Set(ITopicObserver reference, ITopicObserver gateway) =>
        _known = new Known(reference.GetGrainId(), gateway);

    /// <summary>The gateway itself if the reference is to it, and else the reference.</summary>
    public ITopicObserver Resolve(ITopicObserver reference) =>
        _known is { } known && known.Id == reference.GetGrainId() ? known.Gateway : reference;

    private sealed record Known(GrainId Id, ITopicObserver Gateway);
}
