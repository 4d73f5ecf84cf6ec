using System.Diagnostics.CodeAnalysis;
using Microsoft.AspNetCore.OutputCaching;
using Topics.AspNetCore.Nodes;
using Topics.AspNetCore.Routing;

namespace Microsoft.AspNetCore.Builder;

/// <summary>Maps the routes of a Topics hub in an app.</summary>
public static class TopicsEndpointRouteBuilderExtensions
{
    /// <summary>
    /// Serves the hub's routes below a prefix, such as <c>/events/subscribe/news</c> for the prefix <c>/events</c>.
    /// </summary>
    /// <param name="endpoints">The app, or a group of its routes.</param>
    /// <param name="prefix">A path below which the app has no routes or files of its own.</param>
    /// <returns>A builder for conventions that apply to all of the hub's routes.</returns>
    /// <exception cref="InvalidOperationException"><c>AddTopics</c> was not called.</exception>
    public static IEndpointConventionBuilder MapTopics(
        this IEndpointRouteBuilder endpoints,
        [StringSyntax("Route")] string prefix
    )
    {
        ArgumentNullException.ThrowIfNull(endpoints);
        ArgumentNullException.ThrowIfNull(prefix);
        if (prefix.Trim('/').Length == 0 && endpoints is not RouteGroupBuilder)
        {
            throw new ArgumentException(
                "At the root the hub would hide the app's files and fallback. Give it a prefix, such as \"/events\".",
                nameof(prefix)
            );
        }

        if (endpoints.ServiceProvider.GetService<NodeKeeper>() is null)
        {
            throw new InvalidOperationException("There is no hub to map. Call builder.AddTopics() before Build().");
        }

        var hub = ActivatorUtilities.CreateInstance<HubEndpoint>(endpoints.ServiceProvider);
        var route = endpoints.Map($"{prefix.TrimEnd('/')}/{{**{HubPath.RouteValue}}}", hub.ServeAsync);
        route.WithDisplayName("Topics");
        route.ExcludeFromDescription();

        // A stream never ends by itself, and its client can do nothing with a sign-in page.
        route.DisableRequestTimeout();
        route.WithMetadata(new OutputCacheAttribute { NoStore = true });
        route.DisableCookieRedirect();
        return route;
    }
}
