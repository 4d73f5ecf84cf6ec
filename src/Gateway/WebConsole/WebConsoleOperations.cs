using Topics.Gateway.OpenApi;
using static Topics.Gateway.OpenApi.Content;

namespace Topics.Gateway.WebConsole;

/// <summary>Describes the console's routes for the OpenAPI document.</summary>
internal static class WebConsoleOperations
{
    private const string Unchanged = "The copy named by `If-None-Match` is current.";

    public static Operation Page(HttpMethod method) =>
        new Operation(
            Operation.IdFor(method, "Console"),
            "Open the web console",
            "A page that lists, tails and publishes through this API."
        )
            .Replies(200, "The page.", Plain("text/html"))
            .Replies(304, Unchanged);

    public static Operation Client(HttpMethod method) =>
        new Operation(
            Operation.IdFor(method, "JavaScriptClient"),
            "Get the JavaScript client",
            "An ES module that a page on any origin may import. It is the main file of the npm package `topics-client`."
        )
            .Replies(200, "The module.", Plain("text/javascript"))
            .Replies(304, Unchanged);

    public static Operation Asset(HttpMethod method) =>
        new Operation(
            Operation.IdFor(method, "ConsoleFile"),
            "Get a file of the web console",
            "The names may change in any release."
        )
            .InPath("file", "A script, style sheet or icon.", "main.js")
            .Replies(200, "The file.", Plain("text/javascript"), Plain("text/css"), Plain("image/svg+xml"))
            .Replies(304, Unchanged)
            .Refuses(404);
}
