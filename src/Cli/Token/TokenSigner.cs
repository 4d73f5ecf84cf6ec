using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;
using Topics.Cli.Shell;
using Topics.Hosting.Settings;
using Topics.Hosting.Startup;

namespace Topics.Cli.Token;

/// <summary>Signs tokens with the key, issuer and audience that a hub started here would have.</summary>
internal static class TokenSigner
{
    public static string Sign(IEnumerable<string> grants, string? subject, TimeSpan lifetime, string[] settings)
    {
        var configuration = HubHost.CreateBuilder(settings).Configuration;
        var access = HubSettings.Read(configuration).Access;
        if (access.Keys is not [var key, ..])
        {
            throw new CommandException(
                "There is no key to sign with. "
                    + "Set Topics__Auth__Key to the hub's key, or run this in the folder of its appsettings.json."
            );
        }

        var claims = new Dictionary<string, object> { ["scope"] = string.Join(' ', grants.Distinct()) };
        if (subject is not null)
        {
            claims["sub"] = subject;
        }

        var now = DateTime.UtcNow;
        var token = new SecurityTokenDescriptor
        {
            Claims = claims,
            Issuer = access.Issuer,
            Audience = access.Audience,
            IssuedAt = now,
            Expires = now + lifetime,
            SigningCredentials = new SigningCredentials(new SymmetricSecurityKey(key), SecurityAlgorithms.HmacSha256),
        };

        // The default times include an nbf claim, for which a hub whose clock is behind would refuse a new token.
        var handler = new JsonWebTokenHandler { SetDefaultTimesOnTokenCreation = false };
        return handler.CreateToken(token);
    }
}
