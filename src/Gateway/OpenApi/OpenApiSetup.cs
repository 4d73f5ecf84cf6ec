using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Topics.Hosting.Access;

namespace Topics.Gateway.OpenApi;

internal static class OpenApiSetup
{
    public const string Path = "/openapi.json";

    private const string DocumentName = "v1";

    public static IServiceCollection AddApiDescription(this IServiceCollection services) =>
        services.AddOpenApi(DocumentName, options => options.AddDocumentTransformer<ApiDocument>());

    // The framework's MapOpenApi would compile a handler before the hub's first request. It would also build the
    // document anew for every caller, and this route needs no token.
    public static void MapApiDescription(this WebApplication app)
    {
        var json = new Lazy<Task<string>>(() => BuildAsync(app.Services));
        app.MapGet(Path, context => SendAsync(context, json.Value))
            .Needs(Need.Nothing)
            .DescribedBy(Section.Service, Describe);
    }

    private static async Task<string> BuildAsync(IServiceProvider services)
    {
        var provider = services.GetRequiredKeyedService<IOpenApiDocumentProvider>(DocumentName);
        var document = await provider.GetOpenApiDocumentAsync();
        return await document.SerializeAsJsonAsync(OpenApiSpecVersion.OpenApi3_1);
    }

    private static async Task SendAsync(HttpContext context, Task<string> json) =>
        await Results.Text(await json, "application/json; charset=utf-8").ExecuteAsync(context);

    private static Operation Describe()
    {
        var anyObject = new OpenApiSchema { Type = JsonSchemaType.Object };
        var operation = new Operation("getOpenApi", "Get this document", "It is the same for every caller.");
        return operation.Replies(200, "OpenAPI 3.1.", Content.Json(anyObject));
    }
}
