using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Topics.Hosting.Access;

namespace Topics.Gateway.OpenApi;

internal static class OpenApiSetup
{
    private const string Name = "v1";

    public static IServiceCollection AddApiDescription(this IServiceCollection services) =>
        services.AddOpenApi(Name, options => options.AddDocumentTransformer<ApiDocument>());

    // MapOpenApi would compile a handler before the hub's first request, and build the document anew for every caller, token or not.
    public static void MapApiDescription(this WebApplication app)
    {
        var json = new Lazy<Task<string>>(() => BuildAsync(app.Services));
        app.MapGet("/openapi.json", async context =>
                await Results.Text(await json.Value, "application/json; charset=utf-8").ExecuteAsync(context)
            )
            .Needs(Need.Nothing);
    }

    private static async Task<string> BuildAsync(IServiceProvider services)
    {
        var document = await services.GetRequiredKeyedService<IOpenApiDocumentProvider>(Name).GetOpenApiDocumentAsync();
        return await document.SerializeAsJsonAsync(OpenApiSpecVersion.OpenApi3_1);
    }
}
