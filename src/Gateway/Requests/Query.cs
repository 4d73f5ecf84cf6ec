using System.Globalization;
using Microsoft.AspNetCore.WebUtilities;
using Topics.Gateway.Refusals;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Requests;

/// <summary>
/// Reads query parameters strictly. A bad value of a known one is refused, and unknown ones are ignored.
/// </summary>
internal readonly struct Query(string? text)
{
    // Stands in for a value that cannot be decoded. It is no valid id, so a reader that sent it is told of a gap.
    private const string Undecodable = "?";

    public static Query Of(HttpContext context) => new(context.Request.QueryString.Value);

    public static Refusal Bad(string name, string value, string expected) =>
        Refusal.BadParameter($"The parameter {name} is {Refusal.Quote(value)}, but must be {expected}.");

    public IReadOnlyList<string> All(string name)
    {
        var values = Find(name);
        if (values is null)
        {
            return [];
        }

        if (values.Contains(null))
        {
            throw GatewayRefusal.BadText(
                $"The parameter {name} is not percent-encoded UTF-8. Encode it as encodeURIComponent does."
            );
        }

        return values!;
    }

    /// <summary>The value, or null if the parameter is absent. It may be repeated only with the same value.</summary>
    public string? One(string name)
    {
        var values = All(name);
        if (values.Count == 0)
        {
            return null;
        }

        if (values.Count > 1 && values.Distinct().Count() > 1)
        {
            throw Refusal.BadParameter($"The parameter {name} is given twice with different values. Give it once.");
        }

        return values[0];
    }

    /// <summary>
    /// The last value, never refused. A client that resumes by appending to its URL repeats a parameter.
    /// </summary>
    public string? Last(string name)
    {
        var values = Find(name);
        if (values is null)
        {
            return null;
        }

        return values[^1] ?? Undecodable;
    }

    public bool Flag(string name)
    {
        if (One(name) is not { } value)
        {
            return false;
        }

        if (!bool.TryParse(value, out var flag))
        {
            throw Bad(name, value, "true or false");
        }

        return flag;
    }

    public int? Number(string name, int least, int most)
    {
        if (One(name) is not { } value)
        {
            return null;
        }

        var isNumber = int.TryParse(value, NumberStyles.None, CultureInfo.InvariantCulture, out var number);
        if (!isNumber || number < least || number > most)
        {
            throw Bad(name, value, $"a whole number from {least} to {most}");
        }

        return number;
    }

    public string? Choice(string name, params ReadOnlySpan<string> choices)
    {
        var value = One(name);
        if (value is not null && !choices.Contains(value))
        {
            throw Bad(name, value, string.Join(" or ", choices));
        }

        return value;
    }

    // Returns null for an absent parameter, which is the usual case and so allocates nothing. In the list, null stands
    // for a value that cannot be decoded.
    private List<string?>? Find(string name)
    {
        List<string?>? values = null;
        foreach (var pair in new QueryStringEnumerable(text))
        {
            if (pair.DecodeName().Span.Equals(name, StringComparison.OrdinalIgnoreCase))
            {
                values ??= [];
                values.Add(PercentEncoding.Decode(pair.EncodedValue.Span, plusIsSpace: true));
            }
        }

        return values;
    }
}
