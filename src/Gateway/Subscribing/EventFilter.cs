using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using Topics.Gateway.Framing;
using Topics.Gateway.Requests;

namespace Topics.Gateway.Subscribing;

/// <summary>The <c>event</c> and <c>where</c> parameters.</summary>
internal sealed class EventFilter(HashSet<string> names, EventFilter.Condition[] conditions)
{
    private const int MostConditions = 32;

    /// <summary>Null if the request filters nothing.</summary>
    public static EventFilter? Parse(Query query)
    {
        var (lists, wheres) = (query.All("event"), query.All("where"));
        if (lists.Count + wheres.Count == 0)
        {
            return null;
        }

        var names = lists.SelectMany(list =>
            list.Split(',')
                .Select(name =>
                    name.Length > 0 && !name.Any(char.IsControl)
                        ? name
                        : throw Query.Bad("event", list, "event names joined by commas")
                )
        );
        return wheres.Count <= MostConditions
            ? new([.. names], [.. wheres.Select(Condition.Parse)])
            : throw Query.Bad("where", wheres[^1], $"given at most {MostConditions} times");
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

    internal sealed class Condition(string[] path, byte[] wanted)
    {
        public static Condition Parse(string text) =>
            text.Split(':', 2) is [var left, var value] && left.Split('.') is var path && !path.Contains("")
                ? new(path, Encoding.UTF8.GetBytes(value))
                : throw Query.Bad("where", text, "a path, a colon and a value, such as user.id:42");

        public bool HoldsFor(JsonElement value)
        {
            try
            {
                foreach (var step in path)
                {
                    value = Child(value, step);
                }

                return value.ValueKind switch
                {
                    JsonValueKind.Undefined or JsonValueKind.Object or JsonValueKind.Array => false,
                    JsonValueKind.String => value.ValueEquals(wanted),
                    _ => JsonMarshal.GetRawUtf8Value(value).SequenceEqual(wanted),
                };
            }
            catch (InvalidOperationException)
            {
                // JSON may spell half of a surrogate pair, which equals no text.
                return false;
            }
        }

        private static JsonElement Child(JsonElement parent, string step) =>
            parent.ValueKind switch
            {
                JsonValueKind.Object when parent.TryGetProperty(step, out var child) => child,
                JsonValueKind.Array
                    when int.TryParse(step, NumberStyles.None, CultureInfo.InvariantCulture, out var index)
                        && index < parent.GetArrayLength() => parent[index],
                _ => default,
            };
    }
}
