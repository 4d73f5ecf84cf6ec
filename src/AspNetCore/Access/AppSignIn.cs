using Topics.Gateway.Access;
using Topics.Hosting.Access;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Hosting.Tokens;

namespace Topics.AspNetCore.Access;

/// <summary>
/// Admits a request by the app's sign-in. If the settings name a key or an identity provider, a caller whom the app
/// does not know may show one of the hub's tokens instead.
/// </summary>
internal sealed class AppSignIn(
    SignInReader signIns,
    ForgeryCheck forgeries,
    IGatewayChecks gateway,
    HubSettings settings,
    IServiceScopeFactory scopes,
    TimeProvider time,
    TokenVerifier? verifier = null
) : IAppSignIn
{
    public async ValueTask AdmitAsync(HttpContext context, Need need)
    {
        var token = await FindHubTokenAsync(context, need);
        if (token is null)
        {
            forgeries.Check(context, need);
            token = await signIns.ReadAsync(context);
        }

        // An app's handler allows for clock skew. A stream would open and end at once, again and again.
        if (need == Need.Subscribe && token.Expires <= time.GetUtcNow())
        {
            throw Refusal.ExpiredToken();
        }

        await gateway.RefuseRevokedAsync(token, need);
        if (need is Need.Subscribe or Need.Publish)
        {
            context.Features.Set(new Caller(token, settings.Access.PublicTopics));
            return;
        }

        token.DemandGrantFor(need);
    }

    private async ValueTask<VerifiedToken?> FindHubTokenAsync(HttpContext context, Need need)
    {
        if (verifier is null || context.User.IsSignedIn() || TopicToken.Find(context.Request, need) is not { } text)
        {
            return null;
        }

        // The framework finds its handler among the request's services, where the app may have one of the same name.
        var appServices = context.RequestServices;
        await using var scope = scopes.CreateAsyncScope();
        context.RequestServices = scope.ServiceProvider;
        try
        {
            return await verifier.VerifyAsync(context, text);
        }
        finally
        {
            context.RequestServices = appServices;
        }
    }
}
