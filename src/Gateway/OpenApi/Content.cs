using System.Text.Json.Nodes;
using Microsoft.OpenApi;

namespace Topics.Gateway.OpenApi;

/// <summary>A body in one media type.</summary>
internal sealed record Content(string Type, IOpenApiSchema Schema, JsonNode? Example = null)
{
    public static Content Json(IOpenApiSchema schema, string? example = null) =>
        new("application/json", schema, example is null ? null : JsonNode.Parse(example));

    public static Content Plain(string type, string? example = null) => new(type, Shapes.AnyText(), example);
}
