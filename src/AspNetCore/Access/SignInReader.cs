using System.Globalization;
using System.Security.Claims;
using System.Text.Json;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Http.Features;
using Topics.AspNetCore.Requests;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Hosting.Tokens;

namespace Topics.AspNetCore.Access;

/// <summary>
/// Turns a request's sign-in, and the grants that the app gives it, into what a token would have said.
/// </summary>
internal sealed class SignInReader(GrantCallback[] callbacks, HubSettings settings, ILogger<TopicGrants> logger)
{
    private const string IssuedAtClaim = "iat";

    private readonly IdentityReader _identities = new(settings.Users, settings.Presence);

    public async Task<VerifiedToken> ReadAsync(HttpContext context)
    {
        var user = context.User;
        var ticket = context.Features.Get<IAuthenticateResultFeature>()?.AuthenticateResult?.Ticket;
        var grants = new TopicGrants(context, user.IdFrom(settings.Users.UserClaim), logger);
        var appView = context.Features.GetRequiredFeature<RequestView>();
        await appView.RunAsync(context, _ => AskAppAsync(grants));

        var token = new VerifiedToken(grants.All, ticket?.Properties.ExpiresUtc);
        var identity = _identities.Read(ClaimsOf(user, grants.UserId), token.IsAdmin);
        return token with
        {
            Identity = identity is null ? null : identity with { IssuedAt = await IssuedAtAsync(context, ticket) },
            Lacks = user.IsSignedIn() ? Refusal.NoGrantFromApp : Refusal.NotSignedIn,
        };
    }

    // The ticket of a bearer token has its nbf for the time of issue, so the claim comes first.
    private static async Task<long?> IssuedAtAsync(HttpContext context, AuthenticationTicket? ticket)
    {
        if (long.TryParse(context.User.FindFirstValue(IssuedAtClaim), CultureInfo.InvariantCulture, out var seconds))
        {
            return seconds;
        }

        if (ticket is null)
        {
            return null;
        }

        var issued = ticket.Properties.IssuedUtc ?? await EarliestIssueAsync(context, ticket);
        return issued?.ToUnixTimeSeconds();
    }

    // A policy that names schemes makes one ticket of theirs, which lists them and lacks their times of issue.
    private static async Task<DateTimeOffset?> EarliestIssueAsync(HttpContext context, AuthenticationTicket ticket)
    {
        var schemes = context.RequestServices.GetService<IAuthenticationSchemeProvider>();
        List<DateTimeOffset?> times = [];
        foreach (var name in ticket.AuthenticationScheme.Split(';'))
        {
            if (schemes is not null && await schemes.GetSchemeAsync(name) is not null)
            {
                var result = await context.AuthenticateAsync(name);
                times.Add(result.Properties?.IssuedUtc);
            }
        }

        return times.Min();
    }

    private async Task AskAppAsync(TopicGrants grants)
    {
        foreach (var callback in callbacks)
        {
            await callback.AddAsync(grants);
        }
    }

    // Only those that name and describe the user.
    private Claims ClaimsOf(ClaimsPrincipal user, string? userId)
    {
        Dictionary<string, object?> claims = [];
        foreach (var name in settings.Presence.Claims)
        {
            var values = user.ValuesOf(name);
            if (values.Length > 0)
            {
                claims[name] = values is [var only] ? only : values;
            }
        }

        claims[settings.Users.UserClaim] = userId;
        return new Claims(JsonSerializer.SerializeToElement(claims));
    }
}
