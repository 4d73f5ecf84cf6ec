using Microsoft.Data.Sqlite;
using SQLitePCL;
using Topics.Grains.Events;

namespace Topics.Silo.Sqlite;

/// <summary>
/// Finds events that are missing between others. SQLite passes over some damage to an index without an error, and a
/// reader would be sent back to the topic's start each time that it came to the hole. Only damage makes one, since
/// events are deleted oldest first.
/// </summary>
internal static class SqliteHoles
{
    /// <summary>Fails as SQLite does for damage, if a read has skipped an event.</summary>
    /// <param name="file">The database.</param>
    /// <param name="topic">The topic that was read.</param>
    /// <param name="from">Where the read was to start.</param>
    /// <param name="events">What it gave.</param>
    /// <param name="lastSequence">Looks up the number of the topic's newest event.</param>
    public static void Refuse(
        SqliteFile file,
        string topic,
        Position from,
        TopicEvent[] events,
        Func<long> lastSequence
    )
    {
        var hasHole = events.Length > 0 && events[^1].Position.Sequence - events[0].Position.Sequence >= events.Length;
        var lacksFirst = events.Length == 0 || events[0].Position.Sequence > from.Sequence;
        if (lacksFirst && HasEventBefore(file, topic, from))
        {
            hasHole |= from.Sequence <= lastSequence();
        }

        if (hasHole)
        {
            throw new SqliteException("Events are missing.", raw.SQLITE_CORRUPT);
        }
    }

    // A read starts at the time of the event before it.
    private static bool HasEventBefore(SqliteFile file, string topic, Position from)
    {
        const string Sql = "SELECT 1 FROM events WHERE topic = ?1 AND time = ?2 AND sequence = ?3";
        return file.Scalar(Sql, topic, from.Time, from.Sequence - 1) is not null;
    }
}
