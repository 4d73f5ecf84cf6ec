using Microsoft.Net.Http.Headers;
using Topics.Gateway.Framing;
using Topics.Gateway.Refusals;
using Topics.Gateway.Requests;

namespace Topics.Gateway.Subscribing;

/// <summary>Chooses a stream's form from its parameters and <c>Accept</c>, and gives it its headers.</summary>
internal static class StreamFormat
{
    public static Form Choose(HttpContext context)
    {
        var query = Query.Of(context);
        var sse = query.Flag("envelope") ? Form.SseEnvelope : Form.Sse;
        return query.Choice("format", "sse", "ndjson", "text") switch
        {
            "sse" => sse,
            "ndjson" => Form.Ndjson,
            "text" => Form.Text,
            _ when context.Request.Headers.Accept.ToString().Trim() is "" or "text/event-stream" or "*/*" => sse,
            _ when Admits(context.Request, "text", "event-stream") => sse,
            _ when Admits(context.Request, "application", "x-ndjson") => Form.Ndjson,
            _ when Admits(context.Request, "text", "plain") => Form.Text,
            _ => throw GatewayRefusal.NotAcceptable(
                "Accept admits no form of stream. Send text/event-stream, application/x-ndjson or text/plain, or use /history/<topic> for a JSON reply."
            ),
        };
    }

    public static void SetHeaders(HttpResponse response, Form form)
    {
        response.ContentType = form switch
        {
            Form.Ndjson => "application/x-ndjson; charset=utf-8",
            Form.Text => "text/plain; charset=utf-8",
            _ => "text/event-stream; charset=utf-8",
        };
        response.Headers.CacheControl = "no-cache, no-transform";
        response.Headers["X-Accel-Buffering"] = "no";

        // A browser that opens a text stream would otherwise hold back its start to guess the type.
        response.Headers.XContentTypeOptions = "nosniff";
    }

    // The most specific range decides, so "text/event-stream;q=0, */*" admits everything but SSE.
    private static bool Admits(HttpRequest request, string type, string subtype) =>
        MediaTypeHeaderValue.TryParseList(request.Headers.Accept, out var ranges)
        && ranges
            .Where(range =>
                (range.MatchesAllTypes || range.Type.Equals(type, StringComparison.OrdinalIgnoreCase))
                && (range.MatchesAllSubTypes || range.SubType.Equals(subtype, StringComparison.OrdinalIgnoreCase))
            )
            .MinBy(range => (range.MatchesAllTypes, range.MatchesAllSubTypes))
            is { Quality: null or > 0 };
}
