using Microsoft.Net.Http.Headers;
using Topics.Gateway.OpenApi;
using Topics.Hosting.Access;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.WebConsole;

/// <summary>Serves the console's files and the JavaScript client. They hold no data, so they need no token.</summary>
internal static class WebConsoleEndpoints
{
    private const string Page = "index.html";
    private const string Client = "client.js";

    // The last two directives make the browser refuse every API that turns a string into markup.
    private const string Policy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        + "require-trusted-types-for 'script'; trusted-types 'none'";

    public static void MapWebConsole(this WebApplication app)
    {
        string[] methods = [HttpMethods.Get, HttpMethods.Head];

        // The order lets an app that maps the gateway beside its own routes keep its home page.
        app.MapMethods("/", methods, SendPageAsync)
            .WithOrder(1)
            .Needs(Need.Nothing)
            .DescribedBy(Section.Service, WebConsoleOperations.Page);
        app.MapMethods("/console/{file}", methods, SendAssetAsync)
            .Needs(Need.Nothing)
            .DescribedBy(Section.Service, WebConsoleOperations.Asset);
        app.MapMethods("/" + Client, methods, SendClientAsync)
            .Needs(Need.Nothing)
            .DescribedBy(Section.Service, WebConsoleOperations.Client);
    }

    private static Task SendClientAsync(HttpContext context)
    {
        // A page imports a module through CORS. One that may not call the hub gets the file all the same.
        context.Response.Headers.TryAdd(HeaderNames.AccessControlAllowOrigin, "*");
        return SendAsync(context, WebConsoleFiles.ByName[Client]);
    }

    private static Task SendPageAsync(HttpContext context) => SendAsync(context, WebConsoleFiles.ByName[Page]);

    private static Task SendAssetAsync(HttpContext context)
    {
        // The page is not served from here, because its links are relative and work only from the root.
        var name = (string)context.GetRouteValue("file")!;
        if (name is Page or Client || !WebConsoleFiles.ByName.TryGetValue(name, out var file))
        {
            throw Refusal.NoRoute("The web console has no such file. Open / on this gateway.");
        }

        return SendAsync(context, file);
    }

    private static Task SendAsync(HttpContext context, IResult file)
    {
        var headers = context.Response.Headers;
        headers.ContentSecurityPolicy = Policy;
        headers.XContentTypeOptions = "nosniff";

        // The browser then checks its copy against the ETag on each load, so that an upgrade shows at once.
        headers.CacheControl = "no-cache";
        return file.ExecuteAsync(context);
    }
}
