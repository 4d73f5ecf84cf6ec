using System.Globalization;
using System.Text.Json.Nodes;
using Microsoft.OpenApi;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.OpenApi;

/// <summary>One method of one route, and a short way to describe it.</summary>
internal sealed class Operation(HttpMethod method, string path, string id, string summary, string description)
{
    public HttpMethod Method => method;

    public string Path => path;

    public OpenApiOperation Model { get; } =
        new()
        {
            OperationId = id,
            Summary = summary,
            Description = description,
            Responses = [],
        };

    public static Content Json(IOpenApiSchema schema, string? example = null) =>
        new("application/json", schema, example is null ? null : JsonNode.Parse(example));

    public static Content Plain(string type, string? example = null) => new(type, Shapes.Text(), example);

    public Operation Topic() =>
        InPath(
            "topic",
            "1 to 255 bytes of UTF-8 in segments joined by `/`, which may be sent as `%2F`. "
                + "No white space, control character, `* , % ? # \\ { } \" < >`, or segment `.` or `..`.",
            "orders/eu"
        );

    public Operation InPath(string name, string meaning, string example) =>
        Add(
            new()
            {
                In = ParameterLocation.Path,
                Name = name,
                Description = meaning,
                Schema = Shapes.Text(),
                Required = true,
                Example = example,
            }
        );

    public Operation Query(string name, OpenApiSchema schema, string meaning, bool required = false) =>
        Add(
            new()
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
            new()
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
        // A reply to HEAD has no body.
        Model.Responses![status.ToString(CultureInfo.InvariantCulture)] = new OpenApiResponse
        {
            Description = meaning,
            Content = method == HttpMethod.Head ? null : ByType(forms),
            Headers = HeadersOf(status),
        };
        return this;
    }

    public Operation Refuses(params int[] statuses) =>
        statuses.Aggregate(this, (operation, status) =>
            operation.Replies(status, Explain(status), new Content(Problems.ContentType, Shapes.Named("Problem")))
        );

    private static string Explain(int status) =>
        status switch
        {
            400 =>
                "The request is malformed: `invalid_topic`, `invalid_parameter`, `invalid_text`, `invalid_body` or `too_many_topics`.",
            401 => "There is no usable token: `token_required`, `token_invalid` or `token_expired`.",
            403 => "The caller is not allowed: `grant_missing`, `origin_not_allowed` or `host_not_allowed`.",
            404 => "There is no such thing: `not_found`.",
            406 => "`Accept` admits none of the stream's formats: `not_acceptable`.",
            408 => "The body came too slowly: `request_timeout`.",
            409 => "The topic is closed: `topic_closed`.",
            413 => "The event or body is over a limit: `too_large`.",
            415 => "The body is multipart, or in an unknown charset or encoding: `unsupported_media_type`.",
            422 => "The idempotency key was used for other data: `key_reused`.",
            429 => "Too much is in flight: `overloaded`. Try again.",
            503 => "A passing fault: `unavailable`, `overloaded` or `shutting_down`. Try again.",
            _ => throw new ArgumentOutOfRangeException(nameof(status)),
        };

    private static Dictionary<string, IOpenApiHeader>? HeadersOf(int status) =>
        status switch
        {
            401 => new()
            {
                ["WWW-Authenticate"] = new OpenApiHeader
                {
                    Description = "A `Bearer` challenge.",
                    Schema = Shapes.Text(),
                },
            },
            429 or 503 => new()
            {
                ["Retry-After"] = new OpenApiHeader
                {
                    Description = "Seconds to wait.",
                    Schema = Shapes.Number(least: 1),
                },
            },
            _ => null,
        };

    private static Dictionary<string, OpenApiMediaType>? ByType(Content[] forms) =>
        forms.Length == 0
            ? null
            : forms.ToDictionary(
                form => form.Type,
                form => new OpenApiMediaType { Schema = form.Schema, Example = form.Example }
            );

    private Operation Add(OpenApiParameter parameter)
    {
        (Model.Parameters ??= []).Add(parameter);
        return this;
    }
}

/// <summary>A body in one media type.</summary>
internal sealed record Content(string Type, IOpenApiSchema Schema, JsonNode? Example = null);
