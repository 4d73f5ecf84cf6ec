using Topics.Grains.Events;

namespace Topics.Grains.Log;

/// <summary>
/// Replaces a topic's head if <c>Before</c> is still the stored one, adds events and keys, and deletes the events up
/// to the new base. An <c>After</c> that is absent removes the topic.
/// </summary>
internal sealed record Commit(string Topic, TopicHead Before, TopicHead After, TopicEvent[] Events, KeyRecord[] Keys)
{
    public bool Trims => After.Base != Before.Base;
}

/// <summary>An idempotency key, the event that it stored and a digest of that event.</summary>
internal sealed record KeyRecord(string Key, Position Position, long Fingerprint)
{
    public static readonly TimeSpan Lifetime = TimeSpan.FromMinutes(10);
}
