using System.Net;
using Microsoft.AspNetCore.Cors.Infrastructure;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Access;

/// <summary>Which pages may call the hub. CORS only hides replies, so writes from other pages are refused here as well.</summary>
internal sealed class Origins(HubSettings settings, ICorsService cors)
{
    private static readonly CorsPolicy Listed = Policy().SetIsOriginAllowed(_ => true).AllowCredentials().Build();
    private static readonly CorsPolicy Anyone = Policy().AllowAnyOrigin().Build();

    private readonly string[] _origins = settings.Access.Origins;

    /// <summary>A foreign page can point its own name at 127.0.0.1, and is then same-origin with an open hub.</summary>
    public void CheckHost(HttpRequest request)
    {
        if (settings.Access.IsLoopbackOnly && HostOf(request) is { HasValue: true } host && !IsLoopback(host.Host))
        {
            throw Refusal.ForeignHost(
                $"An open hub answers only to localhost, not to {Refusal.Quote(host.Host)}. Set Topics:Auth:Key, or Topics:Auth:AllowAnonymous=true."
            );
        }
    }

    /// <summary>Adds the CORS headers, and returns true if that answers the request because it is a preflight.</summary>
    public bool Apply(HttpContext context, bool writes)
    {
        var (request, any) = (context.Request, _origins.Contains("*"));
        if (request.Headers.Origin is not [{ } origin, ..])
        {
            return writes && !any && request.Headers["Sec-Fetch-Site"] == "cross-site"
                ? throw Foreign("another site")
                : false;
        }

        var preflight = HttpMethods.IsOptions(request.Method) && request.Headers.AccessControlRequestMethod.Count > 0;
        if (
            (
                IsListed(origin, request) ? Listed
                : any ? Anyone
                : null
            )
            is not { } policy
        )
        {
            return writes || preflight ? throw Foreign(Refusal.Quote(origin)) : false;
        }

        if (
            preflight
            && $"{request.Headers.AccessControlRequestMethod}{request.Headers.AccessControlRequestHeaders}"
                .AsSpan()
                .ContainsAnyExceptInRange(' ', '~')
        )
        {
            throw Refusal.BadParameter(
                "A preflight names its method and headers in plain ASCII. Correct its Access-Control-Request headers."
            );
        }

        cors.ApplyResult(cors.EvaluatePolicy(context, policy), context.Response);
        return preflight;
    }

    private static CorsPolicyBuilder Policy() =>
        new CorsPolicyBuilder()
            .AllowAnyHeader()
            .AllowAnyMethod()
            .WithExposedHeaders("Retry-After", "WWW-Authenticate")
            .SetPreflightMaxAge(TimeSpan.FromMinutes(10));

    private static Refusal Foreign(string page) =>
        Refusal.ForeignOrigin($"A page on {page} may not call this hub. Add its origin to Topics:Cors:Origins.");

    // As sent. The request's own property decodes punycode, and throws on what is not.
    private static HostString HostOf(HttpRequest request) => new(request.Headers.Host.ToString());

    private static bool IsLoopback(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
        || host.EndsWith(".localhost", StringComparison.OrdinalIgnoreCase)
        || (IPAddress.TryParse(host, out var address) && IPAddress.IsLoopback(address));

    private bool IsListed(string origin, HttpRequest request)
    {
        if (_origins.Contains(origin))
        {
            return true;
        }

        if (
            !Ascii(origin)
            || !Uri.TryCreate(origin, UriKind.Absolute, out var page)
            || page.Scheme is not ("http" or "https")
            || page.UserInfo.Length > 0
        )
        {
            return false;
        }

        // Behind a proxy that ends TLS the hub's own pages are https while the request is not. The reverse is another origin.
        var own =
            page.Authority.Equals(HostOf(request).Value, StringComparison.OrdinalIgnoreCase)
            && (page.Scheme == "https" || !request.IsHttps);
        return own || (_origins.Length == 0 && page.Host is "localhost" or "127.0.0.1" or "[::1]");
    }

    private static bool Ascii(string text) => !text.AsSpan().ContainsAnyExceptInRange('!', '~');
}
