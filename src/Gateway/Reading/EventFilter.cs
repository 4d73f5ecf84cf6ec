using Topics.Gateway.Framing;
using Topics.Gateway.Requests;

namespace Topics.Gateway.Reading;

/// <summary>The <c>event</c> and <c>where</c> parameters.</summary>
internal sealed class EventFilter(HashSet<string> names, WhereCondition[] conditions)
{
    public const int MostConditions = 32;

    /// <summary>Null if the request filters nothing.</summary>
    public static EventFilter? Parse(Query query)
    {
        var nameLists = query.All("event");
        var wheres = query.All("where");
        if (nameLists.Count == 0 && wheres.Count == 0)
        {
            return null;
        }

        if (wheres.Count > MostConditions)
        {
            throw Query.Bad("where", wheres[^1], $"given at most {MostConditions} times");
        }

        return new EventFilter([.. nameLists.SelectMany(ParseNames)], [.. wheres.Select(WhereCondition.Parse)]);
    }

    public bool Matches(Frame frame)
    {
        if (names.Count > 0 && !names.Contains(frame.Event.Name ?? "message"))
        {
            return false;
        }

        foreach (var condition in conditions)
        {
            if (!condition.HoldsFor(frame.Json))
            {
                return false;
            }
        }

        return true;
    }

    private static string[] ParseNames(string list)
    {
        var names = list.Split(',');
        if (names.Contains("") || list.Any(char.IsControl))
        {
            throw Query.Bad("event", list, "event names joined by commas");
        }

        return names;
    }
}
