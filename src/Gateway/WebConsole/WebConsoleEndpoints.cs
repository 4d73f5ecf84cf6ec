using System.Collections.Frozen;
using System.Security.Cryptography;
using Microsoft.Net.Http.Headers;
using Topics.Gateway.OpenApi;
using Topics.Hosting.Access;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.WebConsole;

/// <summary>Serves the files embedded from Assets. They hold no data, so they need no token.</summary>
internal static class WebConsoleEndpoints
{
    private const string Folder = "console/",
        Page = "index.html";

    // Trusted Types with no policy makes the browser refuse every API that turns a string into markup.
    private const string Policy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

    private static readonly Lazy<FrozenDictionary<string, IResult>> Files = new(() =>
        typeof(WebConsoleEndpoints)
            .Assembly.GetManifestResourceNames()
            .Where(name => name.StartsWith(Folder, StringComparison.Ordinal))
            .ToFrozenDictionary(name => name[Folder.Length..], Load)
    );

    public static void MapWebConsole(this WebApplication app)
    {
        string[] methods = [HttpMethods.Get, HttpMethods.Head];
        app.MapMethods("/", methods, context => SendAsync(context, Files.Value[Page]))
            .Needs(Need.Nothing)
            .DescribedBy(Section.Service, WebConsoleOperations.Page);
        app.MapMethods("/console/{file}", methods, context => SendAsync(context, FindAsset(context)))
            .Needs(Need.Nothing)
            .DescribedBy(Section.Service, WebConsoleOperations.Asset);
    }

    // The page's links are relative to the root, so it is served there alone.
    private static IResult FindAsset(HttpContext context) =>
        context.GetRouteValue("file") is string name and not Page && Files.Value.TryGetValue(name, out var file)
            ? file
            : throw Refusal.NoRoute("The web console has no such file. Open / on this gateway.");

    private static Task SendAsync(HttpContext context, IResult file)
    {
        var headers = context.Response.Headers;
        headers.ContentSecurityPolicy = Policy;
        headers.XContentTypeOptions = "nosniff";

        // Checked against the ETag on each load, so that an upgrade shows at once.
        headers.CacheControl = "no-cache";
        return file.ExecuteAsync(context);
    }

    private static IResult Load(string name)
    {
        using var resource = typeof(WebConsoleEndpoints).Assembly.GetManifestResourceStream(name)!;
        var bytes = new byte[resource.Length];
        resource.ReadExactly(bytes);
        var type = Path.GetExtension(name) switch
        {
            ".html" => "text/html; charset=utf-8",
            ".css" => "text/css; charset=utf-8",
            ".js" => "text/javascript; charset=utf-8",
            ".svg" => "image/svg+xml",
            _ => "application/octet-stream",
        };
        return Results.Bytes(
            bytes,
            type,
            entityTag: new EntityTagHeaderValue($"\"{Convert.ToHexStringLower(SHA256.HashData(bytes), 0, 12)}\"")
        );
    }
}
