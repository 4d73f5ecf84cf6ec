using Topics.Hosting.Origins;
using Topics.Hosting.Refusals;
using Topics.Hosting.Tokens;

namespace Topics.Hosting.Access;

/// <summary>
/// Every request passes here. On the way in, its host, origin, path and token are checked. On the way out, whatever
/// was thrown becomes an error reply. A route without an <see cref="AccessRule"/> is not the hub's, and is left alone.
/// </summary>
internal sealed partial class FrontDoor(
    RequestDelegate next,
    HostCheck hostCheck,
    CorsHeaders corsHeaders,
    Problems problems,
    IServiceProvider services,
    ILogger<FrontDoor> logger
)
{
    // An open hub has no verifier, a lone silo has no gateway, and only a hub inside an app has a sign-in.
    private readonly TokenVerifier? _verifier = services.GetService<TokenVerifier>();
    private readonly IGatewayChecks? _gateway = services.GetService<IGatewayChecks>();
    private readonly IAppSignIn? _signIn = services.GetService<IAppSignIn>();

    public Task InvokeAsync(HttpContext context)
    {
        var endpoint = context.GetEndpoint();
        var rule = endpoint?.Metadata.GetMetadata<AccessRule>();
        if (rule is null && endpoint is RouteEndpoint)
        {
            return next(context);
        }

        return ServeAsync(context, rule);
    }

    private async Task ServeAsync(HttpContext context, AccessRule? rule)
    {
        try
        {
            hostCheck.Check(context.Request);
            var corsOutcome = corsHeaders.Apply(context);
            if (corsOutcome == CorsOutcome.Preflight)
            {
                context.Response.StatusCode = StatusCodes.Status204NoContent;
                return;
            }

            if (rule is not null)
            {
                _gateway?.RefuseForeignWrite(context.Request, rule.Need, corsOutcome);
            }

            CheckPath(context);
            if (rule is null)
            {
                throw await ExplainMissingRouteAsync(context);
            }

            await CheckTokenAsync(context, rule.Need);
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
        if (RequestTarget.HasDotSegment(context.RawPath()))
        {
            throw Refusal.BadTopic("A name may not have a segment that is '.' or '..'. Remove it from the path.");
        }
    }

    private async ValueTask DemandGrantAsync(HttpContext context, Need need, TokenVerifier verifier)
    {
        var text = RequestToken.Find(context.Request) ?? throw RequestToken.Missing();
        var token = await verifier.VerifyAsync(context, text);
        if (_gateway is not null)
        {
            await _gateway.RefuseRevokedAsync(token, need);
        }

        token.DemandGrantFor(need);
    }

    private ValueTask CheckTokenAsync(HttpContext context, Need need)
    {
        if (need == Need.Nothing)
        {
            return ValueTask.CompletedTask;
        }

        if (_signIn is not null)
        {
            return _signIn.AdmitAsync(context, need);
        }

        if (_verifier is null)
        {
            return ValueTask.CompletedTask;
        }

        if (_gateway is not null && need is Need.Subscribe or Need.Publish)
        {
            return _gateway.IdentifyCallerAsync(context, need, _verifier);
        }

        return DemandGrantAsync(context, need, _verifier);
    }

    private async Task<Refusal> ExplainMissingRouteAsync(HttpContext context)
    {
        if (context.GetEndpoint() is null)
        {
            return Refusal.NoRoute(
                "There is no such route. Publish to /publish/<topic> and read /subscribe/<topic> on a gateway; "
                    + "/openapi.json lists the rest."
            );
        }

        // This is the endpoint that routing makes for a wrong method. Running it fills in the Allow header.
        await next(context);
        return Refusal.WrongMethod(
            $"This route does not take {Refusal.Quote(context.Request.Method)}. Use {context.Response.Headers.Allow}."
        );
    }

    private Task RefuseAsync(HttpContext context, Exception error)
    {
        var clientIsGone =
            context.RequestAborted.IsCancellationRequested
            || (error is OperationCanceledException && context.Response.HasStarted);
        if (error is not Refusal && !clientIsGone)
        {
            LogFailed(error);
        }

        // Once the status has been sent, cutting the connection is the only way to show a failure.
        if (clientIsGone || context.Response.HasStarted)
        {
            context.Abort();
            return Task.CompletedTask;
        }

        var refusal = error as Refusal ?? Refusal.Bug();
        var ownAnswer = context.GetEndpoint()?.Metadata.GetMetadata<RefusalHandler>()?.TryAnswer(context, refusal);
        if (ownAnswer is not null)
        {
            problems.Count(refusal);
            return ownAnswer;
        }

        return problems.SendAsync(context.Response, refusal);
    }

    [LoggerMessage(LogLevel.Error, "A request failed")]
    private partial void LogFailed(Exception error);
}
