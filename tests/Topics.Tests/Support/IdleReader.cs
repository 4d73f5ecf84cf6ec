using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;

namespace Topics.Tests.Support;

/// <summary>Holds a place in a feed or a list of members, and does nothing when it is woken.</summary>
internal sealed class IdleReader : IReader
{
    public bool IsStream => true;

    public void Wake() { }

    public void End(Notice reason) { }
}
