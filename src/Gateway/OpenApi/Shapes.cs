using System.Globalization;
using System.Text.Json.Nodes;
using Microsoft.OpenApi;

namespace Topics.Gateway.OpenApi;

/// <summary>Short ways to write JSON schemas.</summary>
internal static class Shapes
{
    /// <summary>Refers to a schema that some operation adds with <see cref="Operation.Defines"/>.</summary>
    public static OpenApiSchemaReference Named(string name) => new(name);

    public static OpenApiSchema AnyValue(string meaning) => new() { Description = meaning };

    public static OpenApiSchema AnyText(
        string? meaning = null,
        int? longest = null,
        string? fallback = null,
        string? format = null
    ) =>
        new()
        {
            Type = JsonSchemaType.String,
            Description = meaning,
            MinLength = longest is null ? null : 1,
            MaxLength = longest,
            Default = fallback,
            Format = format,
        };

    public static OpenApiSchema TextOrNull(string meaning) =>
        new() { Type = JsonSchemaType.String | JsonSchemaType.Null, Description = meaning };

    public static OpenApiSchema Choice(params string[] values) =>
        new() { Type = JsonSchemaType.String, Enum = [.. values.Select(value => (JsonNode)value)] };

    public static OpenApiSchema Flag(string? meaning = null) =>
        new() { Type = JsonSchemaType.Boolean, Description = meaning };

    public static OpenApiSchema Number(string? meaning = null, int least = 0, int? most = null, int? fallback = null) =>
        new()
        {
            Type = JsonSchemaType.Integer,
            Format = most is null ? "int64" : "int32",
            Description = meaning,
            Minimum = least.ToString(CultureInfo.InvariantCulture),
            Maximum = most?.ToString(CultureInfo.InvariantCulture),
            Default = fallback,
        };

    public static OpenApiSchema ListOf(IOpenApiSchema item, string? meaning = null) =>
        new()
        {
            Type = JsonSchemaType.Array,
            Items = item,
            Description = meaning,
        };

    /// <summary>A field whose name ends in "?" is optional.</summary>
    public static OpenApiSchema Fields(string meaning, params (string Name, IOpenApiSchema Schema)[] fields) =>
        new()
        {
            Type = JsonSchemaType.Object,
            Description = meaning,
            Properties = fields.ToDictionary(field => field.Name.TrimEnd('?'), field => field.Schema),
            Required = fields.Select(field => field.Name).Where(name => !name.EndsWith('?')).ToHashSet(),
        };
}
