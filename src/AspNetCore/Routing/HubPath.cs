using Topics.AspNetCore.Requests;
using Topics.Hosting.Access;

namespace Topics.AspNetCore.Routing;

/// <summary>Splits a request's path into the app's part and the hub's.</summary>
internal static class HubPath
{
    public const string RouteValue = "topicsPath";

    /// <summary>The hub's view of the request. Its path is empty for the prefix without a final slash.</summary>
    public static RequestView ViewOf(HttpContext context)
    {
        var request = context.Request;
        var path = BelowPrefix(request);
        var prefix = new PathString(request.Path.Value![..^path.Length]);
        return new RequestView(request.PathBase + prefix, new PathString(path), AsSent(context, path), null, []);
    }

    private static string BelowPrefix(HttpRequest request)
    {
        if (request.RouteValues[RouteValue] is string rest)
        {
            return "/" + rest;
        }

        return request.Path.Value!.EndsWith('/') ? "/" : "";
    }

    // The hub reads names from the path as it was sent. Its part is counted from the end, because a path base may come
    // from a proxy's header and not be in the target at all.
    private static string AsSent(HttpContext context, string path)
    {
        var target = context.RawPath();

        // The hub refuses these, wherever they are.
        if (RequestTarget.HasDotSegment(target))
        {
            return target.ToString();
        }

        var sent = LastSegments(target, path.Count('/'));
        if (PathString.FromUriComponent(sent).Value == path)
        {
            return sent;
        }

        // The app has rewritten the path, or its server keeps no target.
        return new PathString(path).ToUriComponent();
    }

    // Empty if there are fewer.
    private static string LastSegments(ReadOnlySpan<char> target, int count)
    {
        var start = target.Length;
        for (var found = 0; found < count; found++)
        {
            start = target[..start].LastIndexOf('/');
            if (start < 0)
            {
                return "";
            }
        }

        return target[start..].ToString();
    }
}
