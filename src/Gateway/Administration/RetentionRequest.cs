using System.Text.Json;
using Topics.Gateway.Refusals;
using Topics.Grains.Log;
using Topics.Hosting.Refusals;
using Topics.Text;

namespace Topics.Gateway.Administration;

/// <summary>The body of <c>PUT /topics/&lt;topic&gt;</c>.</summary>
internal static class RetentionRequest
{
    public const string Shape =
        """Send {"retention":{"maxEvents":100,"maxBytes":"1MiB","maxAge":"10m"}}, in which each field is optional.""";

    /// <summary>Null if the body sets no limit, which returns the topic to the hub's settings.</summary>
    public static RetentionOverrides? Parse(byte[] json)
    {
        try
        {
            var fields = Fields(
                Fields(JsonElement.Parse(json), "retention").GetValueOrDefault("retention", JsonElement.Parse("{}")),
                "maxEvents",
                "maxBytes",
                "maxAge"
            );
            T? Read<T>(string name, Func<JsonElement, T?> parse, string expected)
                where T : struct =>
                !fields.TryGetValue(name, out var value)
                    ? null
                    : parse(value)
                        ?? throw GatewayRefusal.BadBody(
                            $"The field {name} is {Refusal.Quote(value.GetRawText())}, but must be {expected}."
                        );

            return fields.Count == 0
                ? null
                : new(
                    Read("maxEvents", Positive, "a whole number above zero"),
                    Read(
                        "maxBytes",
                        value =>
                            Text(value) is { } text
                                ? (Units.ParseSize(text) is > 0 and var size ? size : null)
                                : Positive(value),
                        $"above zero: {Units.SizeForms}"
                    ),
                    Read(
                        "maxAge",
                        value => Units.ParseDuration(Text(value) ?? "") is { Ticks: > 0 } age ? age : (TimeSpan?)null,
                        $"a duration above zero with its unit: {Units.DurationForms}"
                    )
                );
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw GatewayRefusal.BadBody($"The body is not a JSON object of the right shape. {Shape}");
        }
    }

    private static string? Text(JsonElement value) =>
        value.ValueKind == JsonValueKind.String ? value.GetString() : null;

    private static long? Positive(JsonElement value) =>
        value.ValueKind == JsonValueKind.Number && value.TryGetInt64(out var number) && number > 0 ? number : null;

    // A misspelt limit that was ignored would keep what its owner meant to drop.
    private static Dictionary<string, JsonElement> Fields(JsonElement parent, params string[] known)
    {
        Dictionary<string, JsonElement> fields = [];
        foreach (var field in parent.EnumerateObject())
        {
            if (
                !known.Contains(field.Name)
                || (field.Value.ValueKind != JsonValueKind.Null && !fields.TryAdd(field.Name, field.Value))
            )
            {
                throw GatewayRefusal.BadBody(
                    $"The field {Refusal.Quote(field.Name)} is unknown or given twice. {Shape}"
                );
            }
        }

        return fields;
    }
}
