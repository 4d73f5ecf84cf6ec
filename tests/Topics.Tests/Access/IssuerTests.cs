using System.Security.Cryptography;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Microsoft.IdentityModel.Tokens;

namespace Topics.Tests.Access;

/// <summary>Against an identity provider on loopback.</summary>
public sealed class IssuerTests : IAsyncLifetime
{
    private readonly SigningCredentials _rsa = new(
        new RsaSecurityKey(RSA.Create(2048)) { KeyId = "rsa" },
        SecurityAlgorithms.RsaSha256
    );
    private readonly SigningCredentials _curve = new(
        new ECDsaSecurityKey(ECDsa.Create(ECCurve.NamedCurves.nistP256)) { KeyId = "curve" },
        SecurityAlgorithms.EcdsaSha256
    );
    private WebApplication _issuer = null!;
    private SigningCredentials? _published;

    private string Url => _issuer.Urls.First();

    public async ValueTask InitializeAsync()
    {
        var builder = WebApplication.CreateSlimBuilder([
            "--urls=http://127.0.0.1:0",
            "--hostBuilder:reloadConfigOnChange=false",
        ]);
        builder.Logging.ClearProviders();
        _issuer = builder.Build();
        _issuer.MapGet("/.well-known/openid-configuration", () => new { issuer = Url, jwks_uri = Url + "/keys" });
        _issuer.MapGet("/keys", () =>
            _published is null
                ? Results.StatusCode(500)
                : Results.Json(new { keys = new[] { PublicPart(_published.Key) } })
        );
        await _issuer.StartAsync();
    }

    [Theory]
    [InlineData("Auth:Authority=", "")]
    [InlineData("Auth:JwksUrl=", "/keys")]
    public async Task The_first_token_after_a_rotation_works_and_the_retired_key_does_not(string setting, string path)
    {
        _published = _rsa;
        await using var hub = await Hub.StartAsync(setting + Url + path, "Auth:Audience=hub");
        await hub.PublishAsync("t", "x", Bearer(_rsa));
        _published = _curve;
        await hub.PublishAsync("t", "x", Bearer(_curve));
        Assert.Contains(
            "signature",
            (await hub.SendAsync("POST", "/publish/t", "x", Bearer(_rsa))).Refused(401, "token_invalid")
        );
    }

    [Fact]
    public async Task An_issuer_that_is_down_is_a_passing_fault_and_known_keys_go_on_working()
    {
        await using var hub = await Hub.StartAsync("Auth:Authority=" + Url, "Auth:Audience=hub");
        using var stream = await EventStream.OpenAsync(
            await hub.SendRawAsync("GET", "/subscribe/t", null, Bearer(_rsa))
        );
        await stream.ExpectFarewellAsync("unavailable");

        _published = _rsa;
        await hub.PublishAsync("t", "x", Bearer(_rsa));
        var (known, unknown) = (Bearer(_rsa), Bearer(_curve));
        await _issuer.StopAsync();
        (await hub.SendAsync("POST", "/publish/t", "x", unknown)).Refused(503, "unavailable");
        await hub.PublishAsync("t", "x", known);
    }

    [Fact]
    public async Task Tokens_for_another_audience_or_issuer_or_signed_with_the_public_key_are_refused()
    {
        _published = _rsa;
        await using var hub = await Hub.StartAsync("Auth:Authority=" + Url, "Auth:Audience=hub", TestTokens.Setting);
        var confused = new SigningCredentials(
            new SymmetricSecurityKey(((RsaSecurityKey)_rsa.Key).Rsa.ExportSubjectPublicKeyInfo()) { KeyId = "rsa" },
            SecurityAlgorithms.HmacSha256
        );
        foreach (
            var (header, word) in new[]
            {
                (Bearer(_rsa, ("aud", "other")), "audience"),
                (Bearer(_rsa, ("iss", "https://other.example")), "issuer"),
                (Bearer(confused), "signature"),
            }
        )
        {
            Assert.Contains(
                word,
                (await hub.SendAsync("POST", "/publish/t", "x", header)).Refused(401, "token_invalid")
            );
        }

        await hub.PublishAsync(
            "t",
            "the hub's own key works beside it",
            TestTokens.Bearer("admin", null, ("aud", "hub"))
        );
    }

    public ValueTask DisposeAsync() => _issuer.DisposeAsync();

    private static object PublicPart(SecurityKey key) =>
        JsonWebKeyConverter.ConvertFromSecurityKey(key) is var web && web.Kty == "RSA"
            ? new
            {
                web.Kty,
                web.Kid,
                web.N,
                web.E,
            }
            : new
            {
                web.Kty,
                web.Kid,
                web.Crv,
                web.X,
                web.Y,
            };

    private string Bearer(SigningCredentials signer, params (string, object?)[] claims) =>
        TestTokens.Bearer("admin", signer, [("aud", "hub"), ("iss", Url), .. claims]);
}
