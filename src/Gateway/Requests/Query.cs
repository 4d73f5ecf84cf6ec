using System.Globalization;
using Microsoft.AspNetCore.WebUtilities;
using Topics.Gateway.Refusals;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Requests;

/// <summary>Query parameters, read strictly: a bad value of a known one is refused, and unknown ones are never looked at.</summary>
internal readonly struct Query(string? text)
{
    public static Query Of(HttpContext context) => new(context.Request.QueryString.Value);

    public static Refusal Bad(string name, string value, string expected) =>
        Refusal.BadParameter($"The parameter {name} is {Refusal.Quote(value)}, but must be {expected}.");

    public IReadOnlyList<string> All(string name) =>
        Raw(name)
            ?.ConvertAll(value =>
                value
                ?? throw GatewayRefusal.BadText(
                    $"The parameter {name} is not percent-encoded UTF-8. Encode it as encodeURIComponent does."
                )
            )
        ?? (IReadOnlyList<string>)[];

    public string? One(string name) =>
        All(name) switch
        {
            [] => null,
            var values when values.All(value => value == values[0]) => values[0],
            _ => throw Refusal.BadParameter(
                $"The parameter {name} is given twice with different values. Give it once."
            ),
        };

    /// <summary>The last value, whatever it holds. Clients that resume by appending to their URL repeat a parameter.</summary>
    public string? Last(string name) => Raw(name) is [.., var last] ? last ?? "?" : null;

    public bool Flag(string name) =>
        One(name) switch
        {
            null => false,
            var value => bool.TryParse(value, out var flag) ? flag : throw Bad(name, value, "true or false"),
        };

    public int? Number(string name, int least, int most) =>
        One(name) switch
        {
            null => null,
            var value => int.TryParse(value, NumberStyles.None, CultureInfo.InvariantCulture, out var number)
            && number >= least
            && number <= most
                ? number
                : throw Bad(name, value, $"a whole number from {least} to {most}"),
        };

    public string? Choice(string name, params ReadOnlySpan<string> choices) =>
        One(name) switch
        {
            null => null,
            var value => choices.Contains(value) ? value : throw Bad(name, value, string.Join(" or ", choices)),
        };

    private List<string?>? Raw(string name)
    {
        List<string?>? values = null;
        foreach (var pair in new QueryStringEnumerable(text))
        {
            if (pair.DecodeName().Span.Equals(name, StringComparison.OrdinalIgnoreCase))
            {
                (values ??= []).Add(PercentEncoding.Decode(pair.EncodedValue.Span, plusIsSpace: true));
            }
        }

        return values;
    }
}
