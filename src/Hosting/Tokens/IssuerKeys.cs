using Microsoft.IdentityModel.Protocols.OpenIdConnect;
using Microsoft.IdentityModel.Tokens;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Tokens;

/// <summary>
/// The identity provider's public keys. The library's own cache refreshes in the background, so the first token after a
/// rotation would get 401, and that ends an EventSource for good. This one waits, and tells a bad token from an outage.
/// </summary>
internal sealed partial class IssuerKeys(HubSettings settings, TimeProvider time, ILogger<IssuerKeys> logger)
    : IDisposable
{
    // Made-up key ids must not turn the hub into a load generator against the issuer.
    private static readonly TimeSpan ShortestInterval = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan Freshness = TimeSpan.FromMinutes(10);

    private readonly HttpClient _http = new()
    {
        Timeout = TimeSpan.FromSeconds(4),
        MaxResponseContentBufferSize = 1 << 20,
    };
    private readonly Lock _lock = new();
    private Task<bool> _fetch = Task.FromResult(false);
    private long? _triedAt;

    public IList<SecurityKey> Keys { get; private set; } = [];

    /// <summary>The issuer that the discovery document names.</summary>
    public string? Issuer { get; private set; }

    /// <summary>Fetches the keys if this one is not among them. Known keys keep working while the issuer is down.</summary>
    public async ValueTask PrepareAsync(string keyId)
    {
        var known = Keys.Any(key => keyId.Length == 0 || key.KeyId == keyId);
        Task<bool> fetch;
        lock (_lock)
        {
            var age = _triedAt is { } tried ? time.GetElapsedTime(tried) : TimeSpan.MaxValue;
            if (_fetch.IsCompleted && (!known || age > Freshness))
            {
                _fetch = FetchAsync(age < ShortestInterval ? ShortestInterval - age : TimeSpan.Zero);
            }

            fetch = _fetch;
        }

        if (!known && !await fetch)
        {
            throw Refusal.Unavailable(
                "The token cannot be checked, because the identity provider's keys cannot be fetched. Try again shortly."
            );
        }
    }

    public void Dispose() => _http.Dispose();

    private async Task<bool> FetchAsync(TimeSpan delay)
    {
        await Task.Delay(delay, time).ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        try
        {
            var address = settings.Access.JwksUrl;
            if (settings.Access.Authority is { } authority)
            {
                var discovery = new OpenIdConnectConfiguration(
                    await _http.GetStringAsync(authority.AbsoluteUri.TrimEnd('/') + "/.well-known/openid-configuration")
                );
                address ??= AccessSettings.ParseUrl(discovery.JwksUri)
                    ?? throw new InvalidDataException("Its jwks_uri is missing or is not https.");
                Issuer = discovery.Issuer ?? throw new InvalidDataException("Its discovery document names no issuer.");
            }

            Keys =
            [
                .. new JsonWebKeySet(await _http.GetStringAsync(address))
                    .GetSigningKeys()
                    .OfType<AsymmetricSecurityKey>(),
            ];
            return true;
        }
        catch (Exception error)
        {
            LogUnreachable(error.Message);
            return false;
        }
        finally
        {
            lock (_lock)
            {
                _triedAt = time.GetTimestamp();
            }
        }
    }

    [LoggerMessage(LogLevel.Warning, "Cannot fetch the identity provider's keys: {Cause}")]
    private partial void LogUnreachable(string cause);
}
