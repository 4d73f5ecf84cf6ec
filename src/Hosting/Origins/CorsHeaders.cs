using Microsoft.AspNetCore.Cors.Infrastructure;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Origins;

/// <summary>What the Origin header says about a request.</summary>
internal enum CorsOutcome
{
    /// <summary>There is no such header. The request comes from a program, or from a link or an image.</summary>
    NoOrigin,

    /// <summary>The page may call the hub.</summary>
    Allowed,

    /// <summary>The page may call the hub, and the browser is only asking. The CORS headers are the answer.</summary>
    Preflight,

    /// <summary>The page may not call the hub. It gets no CORS headers, so the browser hides the reply.</summary>
    Foreign,
}

/// <summary>Decides which pages may call the hub, and gives those the headers that let them read its replies.</summary>
internal sealed class CorsHeaders(HubSettings settings, ICorsService cors)
{
    private static readonly CorsPolicy WithCookies = Policy().SetIsOriginAllowed(_ => true).AllowCredentials().Build();
    private static readonly CorsPolicy WithoutCookies = Policy().AllowAnyOrigin().Build();

    private readonly string[] _listed = settings.Access.Origins;
    private readonly bool _allowsAnyOrigin = settings.Access.AllowsAnyOrigin;
    private readonly bool _isInApp = settings.Access.IsInApp;

    /// <summary>Adds the headers if the page is allowed. A preflight from any other page is refused.</summary>
    public CorsOutcome Apply(HttpContext context)
    {
        var request = context.Request;
        if (OriginOf(request) is not { } origin)
        {
            return CorsOutcome.NoOrigin;
        }

        if (_isInApp && context.Features.Get<AllowedByApp>() is not null)
        {
            return CorsOutcome.Allowed;
        }

        var isPreflight = HttpMethods.IsOptions(request.Method) && request.Headers.AccessControlRequestMethod.Count > 0;
        var policy = PolicyFor(origin, request);
        if (policy is null)
        {
            if (isPreflight)
            {
                throw Refusal.ForeignOrigin(Refusal.Quote(origin));
            }

            // The hub's own page needs no CORS headers.
            return IsSameOrigin(request) ? CorsOutcome.Allowed : CorsOutcome.Foreign;
        }

        if (isPreflight)
        {
            CheckPreflight(request.Headers);
        }

        cors.ApplyResult(cors.EvaluatePolicy(context, policy), context.Response);
        return isPreflight ? CorsOutcome.Preflight : CorsOutcome.Allowed;
    }

    /// <summary>
    /// Whether a page on this origin may act with the browser's cookies. <c>*</c> does not allow that.
    /// </summary>
    public bool MayUseCookies(HttpContext context, string origin) =>
        IsSameOrigin(context.Request)
        || IsTrusted(origin, context.Request)
        || context.Features.Get<AllowedByApp>() is { WithCookies: true };

    public static string? OriginOf(HttpRequest request) => request.Headers.Origin is [var first, ..] ? first : null;

    // A proxy may have rewritten Host, but the browser knows, and no script can set this header.
    private static bool IsSameOrigin(HttpRequest request) => request.Headers["Sec-Fetch-Site"] == "same-origin";

    private static CorsPolicyBuilder Policy() =>
        new CorsPolicyBuilder()
            .AllowAnyHeader()
            .AllowAnyMethod()
            .WithExposedHeaders("Retry-After", "WWW-Authenticate")
            .SetPreflightMaxAge(TimeSpan.FromMinutes(10));

    // The reply's headers echo these values, and Kestrel throws on a header that is not plain ASCII.
    private static void CheckPreflight(IHeaderDictionary headers)
    {
        var echoed = $"{headers.AccessControlRequestMethod}{headers.AccessControlRequestHeaders}";
        if (echoed.AsSpan().ContainsAnyExceptInRange(' ', '~'))
        {
            throw Refusal.BadParameter(
                "A preflight names its method and headers in plain ASCII. Correct its Access-Control-Request headers."
            );
        }
    }

    private static Uri? ParseWebOrigin(string origin)
    {
        if (origin.AsSpan().ContainsAnyExceptInRange('!', '~') || !Uri.TryCreate(origin, UriKind.Absolute, out var url))
        {
            return null;
        }

        return url is { Scheme: "http" or "https", UserInfo: "" } ? url : null;
    }

    // Behind a proxy that ends TLS, the hub's own pages are https while the request is not. The reverse, an http page
    // that calls an https hub, is another origin.
    private static bool IsOwnPage(Uri page, HttpRequest request) =>
        page.Authority.Equals(HostCheck.HostOf(request).Value, StringComparison.OrdinalIgnoreCase)
        && (page.Scheme == "https" || !request.IsHttps);

    private CorsPolicy? PolicyFor(string origin, HttpRequest request)
    {
        if (IsTrusted(origin, request))
        {
            return WithCookies;
        }

        return _allowsAnyOrigin ? WithoutCookies : null;
    }

    private bool IsTrusted(string origin, HttpRequest request)
    {
        if (_listed.Any(pattern => OriginPattern.Covers(pattern, origin)))
        {
            return true;
        }

        if (ParseWebOrigin(origin) is not { } page)
        {
            return false;
        }

        if (IsOwnPage(page, request))
        {
            return true;
        }

        // An app's cookies are its users' whole sign-in, so no other page gets to use them by default.
        if (_isInApp)
        {
            return false;
        }

        // Pages on this machine are the default, which any list replaces.
        var isOnThisMachine = HostCheck.IsLocalhost(page.Host) || page.Host is "127.0.0.1" or "[::1]";
        return _listed.Length == 0 && isOnThisMachine;
    }
}
