using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Topics.Gateway.Telemetry;
using Topics.Hosting.Access;

namespace Topics.Gateway.OpenApi;

/// <summary>
/// Assembles the document from the routes that are mapped. Handlers read their own input, so nothing can be inferred
/// from their signatures. Instead each route carries a <see cref="RouteDescription"/>. Its path, methods and security
/// are taken from the route itself, so they cannot drift from what the gateway does.
/// </summary>
internal sealed class ApiDocument(EndpointDataSource routes) : IOpenApiDocumentTransformer
{
    private const string Introduction =
        "A publish/subscribe hub for Server-Sent Events. "
        + "Topics need no creating: publish to a name, and its subscribers get the event.\n\n"
        + "An error is `application/problem+json`, "
        + "with a stable `code` and a `detail` that names the cause and the cure.\n"
        + "Unknown query parameters are ignored, and a bad value of a known one is 400.\n\n"
        + "A hub with no key and no authority is open and needs no token. "
        + "Otherwise each operation needs the grant that it names,\n"
        + "except reading the topics in `Topics:Auth:PublicTopics`.";

    public Task TransformAsync(
        OpenApiDocument document,
        OpenApiDocumentTransformerContext context,
        CancellationToken cancellationToken
    )
    {
        document.Info = Info();

        // The address is relative to the document, so that it holds under a proxy's path prefix.
        document.Servers = [new OpenApiServer { Url = "." }];
        document.Tags = Tags();
        document.Components = new OpenApiComponents
        {
            Schemas = new Dictionary<string, IOpenApiSchema>
            {
                [RefusalDescriptions.SchemaName] = RefusalDescriptions.Schema(),
            },
            SecuritySchemes = SecurityDescriptions.Schemes(),
        };
        foreach (var route in DescribedRoutes())
        {
            AddRoute(document, route);
        }

        document.RegisterComponents();
        document.SetReferenceHostDocument();
        return Task.CompletedTask;
    }

    private static OpenApiInfo Info()
    {
        return new OpenApiInfo
        {
            Title = "Topics",
            Version = HubVersion.Number,
            Description = Introduction,
            License = new OpenApiLicense { Name = "MIT", Identifier = "MIT" },
        };
    }

    private static HashSet<OpenApiTag> Tags() =>
        [
            Tag(Section.Subscribing, "Read events, live or in pages."),
            Tag(Section.Publishing, "Store events and deliver them."),
            Tag(Section.Administration, "List, inspect, configure and purge topics."),
            Tag(Section.Service, "Health, metrics, the web console and this document."),
        ];

    private static OpenApiTag Tag(Section section, string description) =>
        new() { Name = section.ToString(), Description = description };

    private static void AddRoute(OpenApiDocument document, DescribedRoute route)
    {
        var need = route.Metadata.GetRequiredMetadata<AccessRule>().Need;
        var methods = route.Metadata.GetRequiredMetadata<IHttpMethodMetadata>().HttpMethods;
        var tag = route.Description.Section.ToString();

        // Several routes can share a path, each with methods of its own.
        document.Paths.TryAdd(route.Path, new OpenApiPathItem());
        var pathItem = (OpenApiPathItem)document.Paths[route.Path];
        foreach (var method in methods.Select(name => HttpMethod.Parse(name)))
        {
            var operation = route.Description.Describe(method);
            operation.Model.Tags = new HashSet<OpenApiTagReference> { new(tag, document) };
            SecurityDescriptions.AddTo(operation, need, document);
            if (method == HttpMethod.Head)
            {
                operation.DropReplyBodies();
            }

            pathItem.AddOperation(method, operation.Model);
            foreach (var (name, schema) in operation.Schemas)
            {
                document.Components!.Schemas!.TryAdd(name, schema);
            }
        }
    }

    // A catch-all parameter is written {**name} in a route and {name} in OpenAPI.
    private static string PathOf(RouteEndpoint route) =>
        "/" + route.RoutePattern.RawText!.Replace("**", "", StringComparison.Ordinal).Trim('/');

    private IEnumerable<DescribedRoute> DescribedRoutes()
    {
        List<DescribedRoute> described = [];
        foreach (var route in routes.Endpoints.OfType<RouteEndpoint>())
        {
            var path = PathOf(route);
            var description = route.Metadata.GetMetadata<RouteDescription>() ?? ServiceOperations.Find(path);
            if (description is not null)
            {
                described.Add(new DescribedRoute(path, description, route.Metadata));
            }
        }

        // Within a section, routes keep the order in which they were mapped, except for the two that end the document.
        return described
            .OrderBy(route => route.Description.Section)
            .ThenBy(route => route.Path is "/metrics" or OpenApiSetup.Path);
    }

    private sealed record DescribedRoute(
        string Path,
        RouteDescription Description,
        EndpointMetadataCollection Metadata
    );
}
