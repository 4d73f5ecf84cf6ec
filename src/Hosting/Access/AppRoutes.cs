using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authorization;

namespace Topics.Hosting.Access;

/// <summary>The routes that a program maps beside the hub's, which have no <see cref="AccessRule"/>.</summary>
internal static class AppRoutes
{
    /// <summary>
    /// The authorization that a web host adds by itself runs before the hub's routing, and so cannot see which route a
    /// request has. This adds it again after that.
    /// </summary>
    public static void AuthorizeAppRoutes(this WebApplication app)
    {
        var services = app.Services.GetRequiredService<IServiceProviderIsService>();
        if (!services.IsService(typeof(IAuthorizationHandlerProvider)))
        {
            return;
        }

        void Authorize(IApplicationBuilder branch)
        {
            if (services.IsService(typeof(IAuthenticationSchemeProvider)))
            {
                branch.UseAuthentication();
            }

            branch.UseAuthorization();
        }

        app.UseWhen(IsAppRoute, Authorize);
    }

    private static bool IsAppRoute(HttpContext context) =>
        context.GetEndpoint() is RouteEndpoint route && route.Metadata.GetMetadata<AccessRule>() is null;
}
