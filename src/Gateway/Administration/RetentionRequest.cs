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

    private const string Retention = "retention";
    private const string MaxEvents = "maxEvents";
    private const string MaxBytes = "maxBytes";
    private const string MaxAge = "maxAge";

    // The rest of what GET replies is ignored, so that a reply can be edited and sent back.
    private static readonly string[] TopicFields =
    [
        Retention,
        "topic",
        "subscribers",
        "events",
        "bytes",
        "lastId",
        "closed",
    ];

    /// <summary>Returns null if the body sets no limit, which returns the topic to the hub's settings.</summary>
    public static RetentionOverrides? Parse(byte[] json)
    {
        try
        {
            var settings = Fields(JsonElement.Parse(json), TopicFields);
            return settings.TryGetValue(Retention, out var retention) ? ReadLimits(retention) : null;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw GatewayRefusal.BadBody($"The body is not a JSON object of the right shape. {Shape}");
        }
    }

    private static RetentionOverrides? ReadLimits(JsonElement retention)
    {
        var limits = Fields(retention, MaxEvents, MaxBytes, MaxAge);
        if (limits.Count == 0)
        {
            return null;
        }

        return new RetentionOverrides(
            Read(limits, MaxEvents, AsCount, "a whole number above zero"),
            Read(limits, MaxBytes, AsSize, $"above zero: {Units.SizeForms}"),
            Read(limits, MaxAge, AsDuration, $"a duration of 1 ms to 100 years, with its unit: {Units.DurationForms}")
        );
    }

    // Returns null for a limit that is left out, and refuses one for which parse returns null.
    private static T? Read<T>(
        Dictionary<string, JsonElement> limits,
        string name,
        Func<JsonElement, T?> parse,
        string expected
    )
        where T : struct
    {
        if (!limits.TryGetValue(name, out var value))
        {
            return null;
        }

        return parse(value)
            ?? throw GatewayRefusal.BadBody(
                $"The field {name} is {Refusal.Quote(value.GetRawText())}, but must be {expected}."
            );
    }

    private static long? AsCount(JsonElement value) =>
        value.ValueKind == JsonValueKind.Number && value.TryGetInt64(out var number) && number > 0 ? number : null;

    private static long? AsSize(JsonElement value)
    {
        if (value.ValueKind != JsonValueKind.String)
        {
            return AsCount(value);
        }

        var size = Units.ParseSize(value.GetString()!);
        return size > 0 ? size : null;
    }

    private static TimeSpan? AsDuration(JsonElement value)
    {
        if (value.ValueKind != JsonValueKind.String)
        {
            return null;
        }

        var duration = Units.ParseDuration(value.GetString()!);
        return duration > TimeSpan.Zero ? duration : null;
    }

    // An unknown field is refused, because ignoring a misspelt limit would keep events that were meant to go. A field
    // that is null counts as left out.
    private static Dictionary<string, JsonElement> Fields(JsonElement parent, params string[] known)
    {
        Dictionary<string, JsonElement> fields = new(StringComparer.OrdinalIgnoreCase);
        foreach (var field in parent.EnumerateObject())
        {
            var hasValue = field.Value.ValueKind != JsonValueKind.Null;
            var isKnown = known.Contains(field.Name, StringComparer.OrdinalIgnoreCase);
            if (!isKnown || (hasValue && fields.ContainsKey(field.Name)))
            {
                throw GatewayRefusal.BadBody(
                    $"The field {Refusal.Quote(field.Name)} is unknown or given twice. {Shape}"
                );
            }

            if (hasValue)
            {
                fields.Add(field.Name, field.Value);
            }
        }

        return fields;
    }
}
