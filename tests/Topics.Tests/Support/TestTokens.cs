using System.Text;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;

namespace Topics.Tests.Support;

internal static class TestTokens
{
    public const string Key = "a-key-for-tests-that-is-long-enough";
    public const string Setting = "Auth:Key=" + Key;

    /// <summary>The scope is a string or an array. A claim given as null is left out.</summary>
    public static string Mint(
        object scope,
        SigningCredentials? signer = null,
        params (string Name, object? Value)[] claims
    )
    {
        Dictionary<string, object?> all = new()
        {
            ["scope"] = scope,
            ["exp"] = DateTimeOffset.UtcNow.AddHours(1).ToUnixTimeSeconds(),
        };
        foreach (var (name, value) in claims)
        {
            all[name] = value;
        }

        return new JsonWebTokenHandler().CreateToken(
            System.Text.Json.JsonSerializer.Serialize(all.Where(claim => claim.Value is not null).ToDictionary()),
            signer ?? Secret(Key)
        );
    }

    /// <summary>A header line for <see cref="HubClient"/>.</summary>
    public static string Bearer(
        object scope,
        SigningCredentials? signer = null,
        params (string Name, object? Value)[] claims
    ) => "Authorization: Bearer " + Mint(scope, signer, claims);

    public static SigningCredentials Secret(string key) =>
        new(new SymmetricSecurityKey(Encoding.UTF8.GetBytes(key)), SecurityAlgorithms.HmacSha256);
}
