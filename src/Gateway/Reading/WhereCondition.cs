using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using Topics.Gateway.Requests;

namespace Topics.Gateway.Reading;

/// <summary>
/// One <c>where</c> parameter: the scalar at a path of JSON data must read as the text that is wanted.
/// </summary>
internal sealed class WhereCondition(string[] path, byte[] wanted)
{
    public static WhereCondition Parse(string text)
    {
        var parts = text.Split(':', count: 2);
        var path = parts[0].Split('.');
        if (parts.Length < 2 || path.Contains(""))
        {
            throw Query.Bad("where", text, "a path, a colon and a value, such as user.id:42");
        }

        return new WhereCondition(path, Encoding.UTF8.GetBytes(parts[1]));
    }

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

    // Of kind Undefined if there is none.
    private static JsonElement Child(JsonElement parent, string step)
    {
        if (parent.ValueKind == JsonValueKind.Object && parent.TryGetProperty(step, out var child))
        {
            return child;
        }

        if (parent.ValueKind != JsonValueKind.Array)
        {
            return default;
        }

        var isIndex = int.TryParse(step, NumberStyles.None, CultureInfo.InvariantCulture, out var index);
        return isIndex && index < parent.GetArrayLength() ? parent[index] : default;
    }
}
