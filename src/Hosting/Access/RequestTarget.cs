using Microsoft.AspNetCore.Http.Features;

namespace Topics.Hosting.Access;

internal static class RequestTarget
{
    /// <summary>
    /// The request's target as it was sent, without the query. Unlike <c>request.Path</c>, it is not decoded and still
    /// has its dot segments. From a forward proxy it starts with the scheme and host.
    /// </summary>
    public static ReadOnlySpan<char> RawPath(this HttpContext context)
    {
        var target = context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget.AsSpan();
        var queryStart = target.IndexOf('?');
        return queryStart < 0 ? target : target[..queryStart];
    }

    public static bool HasDotSegment(ReadOnlySpan<char> rawPath)
    {
        if (!rawPath.ContainsAny('.', '%'))
        {
            return false;
        }

        var segments = Uri.UnescapeDataString(rawPath).Split('/');
        return segments.Any(segment => segment is "." or "..");
    }
}
