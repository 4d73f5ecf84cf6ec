using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authentication.JwtBearer;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Access;

/// <summary>Turns a request's JWT into a <see cref="Caller"/>, or into a refusal that says what is wrong with it.</summary>
internal sealed class Tokens(HubSettings settings, IssuerKeys issuer, TimeProvider time)
{
    public const string Cookie = "topics_token";

    private const string Scheme = JwtBearerDefaults.AuthenticationScheme;
    private const string Malformed = "The token is not a well-formed JWT. Check that it was copied whole.";
    private static readonly TimeSpan ClockSkew = TimeSpan.FromSeconds(3);

    private readonly AccessSettings _access = settings.Access;
    private readonly SecurityKey[] _secrets = [.. settings.Access.Keys.Select(key => new SymmetricSecurityKey(key))];

    public async Task<Caller> IdentifyAsync(HttpContext context, Need need)
    {
        if (Find(context.Request, need) is not { } token)
        {
            return new(null, _access.PublicTopics);
        }

        await PrepareKeysAsync(token);
        context.Features.Set(new Presented(token));
        var result = await context.AuthenticateAsync(Scheme);
        if (result.Principal is not { } user)
        {
            throw Explain(result.Failure);
        }

        var scopes = user.Claims.Where(claim => claim.Type is "scope" or "scp").Select(claim => claim.Value);
        return new(scopes, _access.PublicTopics, result.Properties?.ExpiresUtc);
    }

    public void Configure(JwtBearerOptions options)
    {
        options.MapInboundClaims = options.SaveToken = false;
        options.Events = new()
        {
            OnMessageReceived = received =>
            {
                received.Token = received.HttpContext.Features.Get<Presented>()?.Token;
                return Task.CompletedTask;
            },
        };
        options.TokenValidationParameters = new()
        {
            // A secret only ever checks HS256 and a public key never does, so one cannot pose as the other.
            ValidAlgorithms =
            [
                SecurityAlgorithms.HmacSha256,
                SecurityAlgorithms.RsaSha256,
                SecurityAlgorithms.EcdsaSha256,
            ],
            IssuerSigningKeyResolver = (_, token, _, _) => IsHmac(token) ? _secrets : issuer.Keys,
            TryAllIssuerSigningKeys = false,
            ValidateAudience = _access.Audience is not null,
            ValidAudience = _access.Audience,
            IssuerValidator = (named, token, _) =>
                (_access.Issuer ?? (IsHmac(token) ? null : issuer.Issuer)) is { } expected && named != expected
                    ? throw new SecurityTokenInvalidIssuerException()
                    : named,
            LifetimeValidator = (notBefore, expires, _, _) => CheckLifetime(notBefore, expires),
        };
    }

    private static bool IsHmac(SecurityToken token) => token is JsonWebToken { Alg: SecurityAlgorithms.HmacSha256 };

    // A browser attaches a cookie to requests that another site makes, so a cookie only ever reads.
    private static string? Find(HttpRequest request, Need need)
    {
        string?[] places =
        [
            request.Headers.Authorization.ToString() is var header
            && header.StartsWith("Bearer ", StringComparison.OrdinalIgnoreCase)
                ? header[7..]
                : null,
            request.Query["access_token"].FirstOrDefault(),
            need == Need.Subscribe ? request.Cookies[Cookie] : null,
        ];
        return Array.Find(places, token => !string.IsNullOrWhiteSpace(token))?.Trim();
    }

    // These details also go into WWW-Authenticate, so they are ASCII and quote nothing from the token.
    private static Refusal Explain(Exception? failure) =>
        failure switch
        {
            SecurityTokenExpiredException => Refusal.ExpiredToken(),
            SecurityTokenNoExpirationException => Refusal.BadToken(
                "The token has no exp claim. Mint it with an expiry."
            ),
            SecurityTokenNotYetValidException => Refusal.BadToken(
                "The token is not valid yet. Check its nbf claim and the clocks."
            ),
            SecurityTokenInvalidAudienceException => Refusal.BadToken(
                "The token is for another audience. Its aud claim must match Topics:Auth:Audience."
            ),
            SecurityTokenInvalidIssuerException => Refusal.BadToken(
                "The token is from another issuer. Its iss claim must match Topics:Auth:Issuer or the authority."
            ),
            SecurityTokenInvalidSignatureException => Refusal.BadToken(
                "The token's signature matches no key of this hub. Sign it with Topics:Auth:Key or a key of the configured issuer."
            ),
            _ => Refusal.BadToken(Malformed),
        };

    private async ValueTask PrepareKeysAsync(string token)
    {
        string algorithm,
            keyId;
        try
        {
            var unverified = new JsonWebToken(token);
            (algorithm, keyId) = (unverified.Alg, unverified.Kid);
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw Refusal.BadToken(Malformed);
        }

        if (_access.HasIssuer && algorithm is SecurityAlgorithms.RsaSha256 or SecurityAlgorithms.EcdsaSha256)
        {
            await issuer.PrepareAsync(keyId);
        }
        else if (_secrets.Length == 0 || algorithm != SecurityAlgorithms.HmacSha256)
        {
            var accepted = string.Join(
                " or ",
                new[]
                {
                    _secrets.Length > 0 ? "HS256" : null,
                    _access.HasIssuer ? "RS256 or ES256" : null,
                }.OfType<string>()
            );
            throw Refusal.BadToken($"The token's algorithm is not accepted. Sign it with {accepted}.");
        }
    }

    private bool CheckLifetime(DateTime? notBefore, DateTime? expires)
    {
        var now = time.GetUtcNow().UtcDateTime;
        return expires is null ? throw new SecurityTokenNoExpirationException()
            : expires < now - ClockSkew ? throw new SecurityTokenExpiredException()
            : notBefore > now + ClockSkew ? throw new SecurityTokenNotYetValidException()
            : true;
    }

    private sealed class Presented(string token)
    {
        public string Token => token;
    }
}
