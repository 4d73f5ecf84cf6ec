using Topics.Gateway.Framing;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Text;

namespace Topics.Gateway.Reading;

/// <summary>Where a reader asks to start.</summary>
/// <param name="Fresh">Counts for each topic or pattern for which it holds no bookmark.</param>
/// <param name="Held">The bookmarks in its id. Null if it sent none, and empty if that cannot be read.</param>
internal sealed record ReaderStart(Start Fresh, List<Bookmark>? Held);

internal static class StartParameters
{
    public static string? LastEventId(HttpContext context)
    {
        var header = context.Request.Headers["Last-Event-ID"].ToString();
        return header.Length > 0 ? header : Query.Of(context).Last("lastEventId");
    }

    /// <summary>By <c>Last-Event-ID</c>, else <c>lastEventId</c>, else <c>last</c>, else <c>since</c>.</summary>
    public static ReaderStart Read(HttpContext context, StartKind fallback, TimeProvider time) =>
        Read(Query.Of(context), LastEventId(context), fallback, time);

    /// <summary>The same for a part of a bundle, which has no headers.</summary>
    public static ReaderStart Read(Query query, StartKind fallback, TimeProvider time) =>
        Read(query, query.Last("lastEventId"), fallback, time);

    private static ReaderStart Read(Query query, string? id, StartKind fallback, TimeProvider time)
    {
        var fresh = ReadFreshStart(query, fallback, time);
        return new ReaderStart(fresh, string.IsNullOrEmpty(id) ? null : EventIds.Decode(id));
    }

    private static Start ReadFreshStart(Query query, StartKind fallback, TimeProvider time)
    {
        var since = ReadSince(query, fallback, time);
        var last = query.One("last") == "" ? null : query.Number("last", 0, int.MaxValue);
        return last switch
        {
            null => since,
            0 => new Start(StartKind.Now),
            _ => new Start(StartKind.All) { Newest = last },
        };
    }

    private static Start ReadSince(Query query, StartKind fallback, TimeProvider time)
    {
        var text = query.One("since");
        return text switch
        {
            null or "" => new Start(fallback),
            "now" => new Start(StartKind.Now),
            "all" => new Start(StartKind.All),
            "latest" => new Start(StartKind.Latest),
            _ => ReadAgeOrTime(text, time),
        };
    }

    private static Start ReadAgeOrTime(string text, TimeProvider time)
    {
        if (Units.ParseDuration(text) is { } age)
        {
            return new Start(StartKind.Age, age);
        }

        if (Times.Parse(text) is { } moment)
        {
            return new Start(StartKind.Age, time.GetUtcNow() - moment) { Time = moment.ToUnixTimeMilliseconds() };
        }

        throw Query.Bad("since", text, $"now, all, latest, an age such as 10m, {Times.Forms}");
    }
}
