using Topics.Gateway.OpenApi;
using Topics.Hosting.Access;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.WebConsole;

/// <summary>Serves the console's files. They hold no data, so they need no token.</summary>
internal static class WebConsoleEndpoints
{
    private const string Page = "index.html";

    // The last two directives make the browser refuse every API that turns a string into markup.
    private const string Policy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        + "require-trusted-types-for 'script'; trusted-types 'none'";

    public static void MapWebConsole(this WebApplication app)
    {
        string[] methods = [HttpMethods.Get, HttpMethods.Head];
        app.MapMethods("/", methods, SendPageAsync)
            .Needs(Need.Nothing)
            .DescribedBy(Section.Service, WebConsoleOperations.Page);
        app.MapMethods("/console/{file}", methods, SendAssetAsync)
            .Needs(Need.Nothing)
            .DescribedBy(Section.Service, WebConsoleOperations.Asset);
    }

    private static Task SendPageAsync(HttpContext context) => SendAsync(context, WebConsoleFiles.ByName[Page]);

    private static Task SendAssetAsync(HttpContext context)
    {
        // The page is not served from here, because its links are relative and work only from the root.
        var name = (string)context.GetRouteValue("file")!;
        if (name == Page || !WebConsoleFiles.ByName.TryGetValue(name, out var file))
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
