using Microsoft.AspNetCore.Http.Features;

namespace Topics.AspNetCore.Requests;

/// <summary>
/// The parts of a request that differ between the app and the hub. The hub sees a request as if it were at the root,
/// and had not been routed yet. While it does, the app's view is a feature of the request.
/// </summary>
internal sealed record RequestView(
    PathString PathBase,
    PathString Path,
    string RawTarget,
    Endpoint? Endpoint,
    RouteValueDictionary RouteValues
)
{
    public static RequestView Of(HttpContext context) =>
        new(
            context.Request.PathBase,
            context.Request.Path,
            context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget,
            context.GetEndpoint(),
            context.Request.RouteValues
        );

    /// <summary>Gives the request this view for as long as the work takes.</summary>
    public async Task RunAsync(HttpContext context, RequestDelegate work)
    {
        var before = Of(context);
        ApplyTo(context);
        try
        {
            await work(context);
        }
        finally
        {
            before.ApplyTo(context);
        }
    }

    private void ApplyTo(HttpContext context)
    {
        context.Request.PathBase = PathBase;
        context.Request.Path = Path;
        context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget = RawTarget;
        context.SetEndpoint(Endpoint);
        context.Request.RouteValues = RouteValues;
    }
}
