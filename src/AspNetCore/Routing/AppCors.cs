using Microsoft.AspNetCore.Cors.Infrastructure;
using Topics.Hosting.Origins;

namespace Topics.AspNetCore.Routing;

/// <summary>
/// Tells the hub of an origin that <c>RequireCors</c> allows. A policy for the whole app does not count, because it was
/// not written with the hub's routes in mind.
/// </summary>
internal static class AppCors
{
    public static async ValueTask NoteAsync(HttpContext context)
    {
        if (CorsHeaders.OriginOf(context.Request) is not { } origin)
        {
            return;
        }

        var policy = await FindPolicyAsync(context);
        if (policy is not null && (policy.AllowAnyOrigin || policy.IsOriginAllowed(origin)))
        {
            context.Features.Set(new AllowedByApp(WithCookies: policy.SupportsCredentials));
        }
    }

    private static async Task<CorsPolicy?> FindPolicyAsync(HttpContext context)
    {
        switch (context.GetEndpoint()!.Metadata.GetMetadata<ICorsMetadata>())
        {
            case ICorsPolicyMetadata inline:
                return inline.Policy;
            case IEnableCorsAttribute named:
                var policies = context.RequestServices.GetRequiredService<ICorsPolicyProvider>();
                return await policies.GetPolicyAsync(context, named.PolicyName);
            default:
                return null;
        }
    }
}
