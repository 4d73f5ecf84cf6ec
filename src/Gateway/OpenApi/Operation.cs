using System.Globalization;
using Microsoft.OpenApi;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.OpenApi;

/// <summary>The description of one method of one route. Each call adds to it and returns it.</summary>
internal sealed class Operation(string id, string summary, string description)
{
    public OpenApiOperation Model { get; } =
        new()
        {
            OperationId = id,
            Summary = summary,
            Description = description,
            Responses = [],
        };

    /// <summary>The named schemas that this operation adds to the document.</summary>
    public List<(string Name, IOpenApiSchema Schema)> Schemas { get; } = [];

    /// <summary>Gives "getHealth" or "headHealth", for a route whose methods differ in nothing else.</summary>
    public static string IdFor(HttpMethod method, string noun) => method.Method.ToLowerInvariant() + noun;

    /// <summary>Adds a schema that any operation can refer to with <see cref="Shapes.Named"/>.</summary>
    public Operation Defines(string name, IOpenApiSchema schema)
    {
        Schemas.Add((name, schema));
        return this;
    }

    public Operation Topic() =>
        InPath(
            "topic",
            "1 to 255 bytes of UTF-8 in segments joined by `/`, which may be sent as `%2F`. "
                + "No white space, control character, `* , % ? # \\ { } \" < >`, or segment `.` or `..`.",
            "orders/eu"
        );

    public Operation InPath(string name, string meaning, string example) =>
        Add(
            new OpenApiParameter
            {
                In = ParameterLocation.Path,
                Name = name,
                Description = meaning,
                Schema = Shapes.AnyText(),
                Required = true,
                Example = example,
            }
        );

    public Operation Query(string name, OpenApiSchema schema, string meaning, bool required = false) =>
        Add(
            new OpenApiParameter
            {
                In = ParameterLocation.Query,
                Name = name,
                Description = meaning,
                Schema = schema,
                Required = required,
            }
        );

    public Operation Header(string name, OpenApiSchema schema, string meaning) =>
        Add(
            new OpenApiParameter
            {
                In = ParameterLocation.Header,
                Name = name,
                Description = meaning,
                Schema = schema,
            }
        );

    public Operation Takes(string meaning, bool required, params Content[] forms)
    {
        Model.RequestBody = new OpenApiRequestBody
        {
            Description = meaning,
            Required = required,
            Content = ByType(forms),
        };
        return this;
    }

    public Operation Replies(int status, string meaning, params Content[] forms)
    {
        Model.Responses![status.ToString(CultureInfo.InvariantCulture)] = new OpenApiResponse
        {
            Description = meaning,
            Content = ByType(forms),
            Headers = RefusalDescriptions.HeadersOf(status),
        };
        return this;
    }

    public Operation Refuses(params int[] statuses)
    {
        foreach (var status in statuses)
        {
            var problem = new Content(Problems.ContentType, Shapes.Named(RefusalDescriptions.SchemaName));
            Replies(status, RefusalDescriptions.Explain(status), problem);
        }

        return this;
    }

    /// <summary>Keeps each reply's status and headers and drops its body, as the HEAD method does.</summary>
    public void DropReplyBodies()
    {
        foreach (var response in Model.Responses!.Values.Cast<OpenApiResponse>())
        {
            response.Content = null;
        }
    }

    private static Dictionary<string, OpenApiMediaType>? ByType(Content[] forms)
    {
        if (forms.Length == 0)
        {
            return null;
        }

        return forms.ToDictionary(
            form => form.Type,
            form => new OpenApiMediaType { Schema = form.Schema, Example = form.Example }
        );
    }

    private Operation Add(OpenApiParameter parameter)
    {
        Model.Parameters ??= [];
        Model.Parameters.Add(parameter);
        return this;
    }
}
