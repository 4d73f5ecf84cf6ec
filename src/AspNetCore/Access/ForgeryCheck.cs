using Topics.Hosting.Access;
using Topics.Hosting.Origins;
using Topics.Hosting.Refusals;

namespace Topics.AspNetCore.Access;

/// <summary>
/// Refuses a write that another page may have made a browser send. A hub on its own lets no cookie write, but an app's
/// sign-in is usually a cookie.
/// </summary>
internal sealed class ForgeryCheck(CorsHeaders cors)
{
    public void Check(HttpContext context, Need need)
    {
        var isGet = HttpMethods.IsGet(context.Request.Method);
        var isWrite = need == Need.Publish || (need == Need.Admin && !isGet);
        if (!isWrite || !HasBrowserSignIn(context))
        {
            return;
        }

        // Nothing shows where a GET comes from over plain HTTP, nor that it is an image in a user's post.
        if (isGet)
        {
            throw Refusal.ForgeableGet();
        }

        // With every other method a browser names the page.
        if (CorsHeaders.OriginOf(context.Request) is { } origin && !cors.MayUseCookies(context, origin))
        {
            throw Refusal.ForeignOrigin(Refusal.Quote(origin));
        }
    }

    // Whether it carries something that a browser adds by itself.
    private static bool HasBrowserSignIn(HttpContext context)
    {
        // Even beside a bearer token, it may be the cookie that has signed the user in.
        var headers = context.Request.Headers;
        if (headers.Cookie.Count > 0)
        {
            return true;
        }

        // Windows authentication and client certificates sign a user in without any header. A bearer token is added
        // only by a page that has it.
        var hasBearer = headers.Authorization.ToString().StartsWith("Bearer ", StringComparison.OrdinalIgnoreCase);
        return context.User.IsSignedIn() && !hasBearer;
    }
}
