using Microsoft.AspNetCore.Http.Features;
using Topics.Hosting.Refusals;

namespace Topics.Hosting.Access;

/// <summary>Every request passes here: host, origin, token and grant on the way in, and refusals on the way out.</summary>
internal sealed partial class FrontDoor(
    RequestDelegate next,
    Origins origins,
    Problems problems,
    IServiceProvider services,
    ILogger<FrontDoor> logger
)
{
    private readonly Tokens? _tokens = services.GetService<Tokens>();

    public async Task InvokeAsync(HttpContext context)
    {
        try
        {
            var need = context.GetEndpoint()?.Metadata.GetMetadata<AccessRule>()?.Need;
            origins.CheckHost(context.Request);
            if (
                origins.Apply(
                    context,
                    writes: need == Need.Publish || (need == Need.Admin && !HttpMethods.IsGet(context.Request.Method))
                )
            )
            {
                context.Response.StatusCode = StatusCodes.Status204NoContent;
                return;
            }

            CheckPath(context);
            if (need is null)
            {
                throw await FindFaultAsync(context);
            }

            if (_tokens is not null && need != Need.Nothing)
            {
                var caller = await _tokens.IdentifyAsync(context, need.Value);
                caller.Demand(need.Value);
                context.Features.Set(caller);
            }

            await next(context);
        }
        catch (Exception error)
        {
            await RefuseAsync(context, error);
        }
    }

    // Kestrel resolves dot segments before routing, so /publish/a/../b would otherwise reach another topic or route.
    private static void CheckPath(HttpContext context)
    {
        var target = context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget.AsSpan();
        var path = target.IndexOf('?') is >= 0 and var query ? target[..query] : target;
        if (
            path.ContainsAny('.', '%') && Uri.UnescapeDataString(path).Split('/').Any(segment => segment is "." or "..")
        )
        {
            throw Refusal.BadTopic("A name may not have a segment that is '.' or '..'. Remove it from the path.");
        }
    }

    private async Task<Refusal> FindFaultAsync(HttpContext context)
    {
        switch (context.GetEndpoint())
        {
            case null:
                return Refusal.NoRoute(
                    "There is no such route. Publish to /publish/<topic> and read /subscribe/<topic> on a gateway; /openapi.json lists the rest."
                );
            case RouteEndpoint route:
                throw new InvalidOperationException($"The route {route.RoutePattern.RawText} has no access rule.");
            default:
                // Routing's own endpoint for a wrong method, which fills in the Allow header.
                await next(context);
                return Refusal.WrongMethod(
                    $"This route does not take {Refusal.Quote(context.Request.Method)}. Use {context.Response.Headers.Allow}."
                );
        }
    }

    private Task RefuseAsync(HttpContext context, Exception error)
    {
        var left =
            context.RequestAborted.IsCancellationRequested
            || (error is OperationCanceledException && context.Response.HasStarted);
        if (error is not Refusal && !left)
        {
            LogFailed(error);
        }

        if (left || context.Response.HasStarted)
        {
            context.Abort();
            return Task.CompletedTask;
        }

        var refusal = error as Refusal ?? Refusal.Bug();
        if (context.GetEndpoint()?.Metadata.GetMetadata<RefusalHandler>()?.TryAnswer(context, refusal) is { } answer)
        {
            problems.Count(refusal);
            return answer;
        }

        return problems.SendAsync(context.Response, refusal);
    }

    [LoggerMessage(LogLevel.Error, "A request failed")]
    private partial void LogFailed(Exception error);
}
