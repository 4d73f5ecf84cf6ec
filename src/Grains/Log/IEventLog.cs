using Topics.Grains.Events;

namespace Topics.Grains.Log;

/// <summary>
/// The durable store. It keeps one head and one run of events for each topic and decides nothing: numbering, retention
/// and duplicates are the topic grain's work. Every method fails with <see cref="StoreException"/> only.
/// </summary>
internal interface IEventLog
{
    /// <summary>Returns <see cref="TopicHead.Absent"/> for a topic that has no record.</summary>
    Task<TopicHead> LoadAsync(string topic);

    /// <summary>
    /// Applies all of the commit, or nothing and returns false if the stored version is not the expected one.
    /// After an exception the commit may have landed, or may land yet.
    /// </summary>
    Task<bool> CommitAsync(Commit commit);

    /// <summary>
    /// Events in order, starting with the first whose time and sequence number are not below those of
    /// <paramref name="from"/>. Stops at the count, or with the event that passes <see cref="Page.MaxBytes"/>.
    /// </summary>
    Task<TopicEvent[]> ReadAsync(string topic, Position from, int count);

    /// <summary>The records that exist for these idempotency keys. Each outlives its event, for <see cref="KeyRecord.Lifetime"/> at least.</summary>
    Task<KeyRecord[]> FindKeysAsync(string topic, string[] keys);

    /// <summary>Listed topics that start with the prefix and sort after the name given, in UTF-8 byte order, from an index.</summary>
    Task<string[]> ListAsync(string prefix, string after, int count);

    /// <summary>Topics whose <see cref="TopicHead.Due"/> has come, earliest first. Also a chance to drop old keys.</summary>
    Task<string[]> FindDueAsync(long now, int count);

    /// <summary>Reaches the store, and returns a number that changes whenever it may have lost writes.</summary>
    Task<long> ProbeAsync();
}
