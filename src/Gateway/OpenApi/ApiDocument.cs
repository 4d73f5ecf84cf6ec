using System.Reflection;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Topics.Hosting.Access;

namespace Topics.Gateway.OpenApi;

/// <summary>
/// Fills in the document. The routes are plain request delegates that read their own input, so nothing can be inferred from their
/// signatures: each is described by hand, and takes its security from the rule that the front door enforces.
/// </summary>
internal sealed class ApiDocument(EndpointDataSource routes) : IOpenApiDocumentTransformer
{
    private const string Introduction = """
        A publish/subscribe hub for Server-Sent Events. Topics need no creating: publish to a name, and its subscribers get the event.

        An error is `application/problem+json`, with a stable `code` and a `detail` that names the cause and the cure.
        Unknown query parameters are ignored, and a bad value of a known one is 400.

        A hub with no key and no authority is open and needs no token. Otherwise each operation needs the grant that it names,
        except reading the topics in `Topics:Auth:PublicTopics`.
        """;

    public Task TransformAsync(
        OpenApiDocument document,
        OpenApiDocumentTransformerContext context,
        CancellationToken cancellationToken
    )
    {
        var version = typeof(ApiDocument)
            .Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!
            .InformationalVersion.Split('+')[0];
        document.Info = new()
        {
            Title = "Topics",
            Version = version,
            Description = Introduction,
            License = new() { Name = "MIT", Identifier = "MIT" },
        };

        // Relative to the document, so that it holds under a proxy's path prefix.
        document.Servers = [new() { Url = "." }];
        document.Components = new() { Schemas = Schemas.All(), SecuritySchemes = SecuritySchemes() };
        document.Tags = new HashSet<OpenApiTag>();
        Describe(document, "Subscribing", "Read events, live or in pages.", SubscribingOperations.All());
        Describe(document, "Publishing", "Store events and deliver them.", PublishingOperations.All());
        Describe(
            document,
            "Administration",
            "List, inspect, configure and purge topics.",
            AdministrationOperations.All()
        );
        Describe(document, "Service", "Health, metrics, the web console and this document.", ServiceOperations.All());
        document.RegisterComponents();
        document.SetReferenceHostDocument();
        return Task.CompletedTask;
    }

    private static Dictionary<string, IOpenApiSecurityScheme> SecuritySchemes() =>
        new()
        {
            ["bearer"] = new OpenApiSecurityScheme
            {
                Type = SecuritySchemeType.Http,
                Scheme = "bearer",
                BearerFormat = "JWT",
                Description =
                    "A JWT with `exp`, and grants in `scope` or `scp`: `subscribe:orders/* publish:chat/lobby admin metrics`. "
                    + "A pattern is a name, `prefix/*` or `*`. `admin` allows everything. A stream or upload ends at `exp`.",
            },
            ["query"] = ApiKey(
                ParameterLocation.Query,
                "access_token",
                "The same JWT, for clients that cannot set a header."
            ),
            ["cookie"] = ApiKey(
                ParameterLocation.Cookie,
                Tokens.Cookie,
                "The same JWT, for `EventSource`. A cookie only ever reads."
            ),
        };

    private static OpenApiSecurityScheme ApiKey(ParameterLocation place, string name, string description) =>
        new()
        {
            Type = SecuritySchemeType.ApiKey,
            In = place,
            Name = name,
            Description = description,
        };

    private static void Secure(OpenApiDocument document, Operation operation, Need need)
    {
        if (need == Need.Nothing)
        {
            return;
        }

        var grant = need switch
        {
            Need.Subscribe => "`subscribe:<pattern>` for each topic",
            Need.Publish => "`publish:<pattern>` for each topic",
            Need.Metrics => "`metrics` or `admin`",
            _ => "`admin`",
        };
        string[] schemes = need == Need.Subscribe ? ["bearer", "query", "cookie"] : ["bearer", "query"];
        operation.Model.Description += $"\n\nGrant: {grant}.";
        operation.Model.Security =
        [
            .. schemes.Select(scheme => new OpenApiSecurityRequirement { [new(scheme, document)] = [] }),
        ];
        operation.Refuses(401, 403);
    }

    private void Describe(OpenApiDocument document, string tag, string description, IEnumerable<Operation> operations)
    {
        document.Tags!.Add(new() { Name = tag, Description = description });
        foreach (var operation in operations)
        {
            Secure(document, operation, FindRoute(operation).Metadata.GetRequiredMetadata<AccessRule>().Need);
            operation.Model.Tags = new HashSet<OpenApiTagReference> { new(tag, document) };
            document.Paths.TryAdd(operation.Path, new OpenApiPathItem());
            ((OpenApiPathItem)document.Paths[operation.Path]).AddOperation(operation.Method, operation.Model);
        }
    }

    // A catch-all parameter is written {**name} in a route and {name} in OpenAPI.
    private RouteEndpoint FindRoute(Operation operation) =>
        routes
            .Endpoints.OfType<RouteEndpoint>()
            .FirstOrDefault(route =>
                "/" + route.RoutePattern.RawText!.Replace("**", "", StringComparison.Ordinal).Trim('/')
                    == operation.Path
                && route.Metadata.GetMetadata<IHttpMethodMetadata>()?.HttpMethods.Contains(operation.Method.Method)
                    == true
            )
        ?? throw new InvalidOperationException(
            $"{operation.Method} {operation.Path} is described, but no such route is mapped."
        );
}
