using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authentication.JwtBearer;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Tokens;

internal static class TokenSetup
{
    public static void AddTokens(this IServiceCollection services, AccessSettings settings)
    {
        // With no default scheme, the framework verifies a token only when TokenVerifier asks it to. In an app the
        // switch would take the app's default scheme too, and the hub runs no middleware that needs it.
        if (!settings.IsInApp)
        {
            AppContext.SetSwitch("Microsoft.AspNetCore.Authentication.SuppressAutoDefaultScheme", true);
        }

        // The usual AddAuthentication would bring in data protection, which writes a key ring that nothing here uses.
        services.AddAuthenticationCore().AddWebEncoders();
        services.AddSingleton<IAuthenticationConfigurationProvider, NoSchemeSettings>();
        new AuthenticationBuilder(services).AddJwtBearer();

        services.AddSingleton<IssuerKeys>().AddSingleton<TokenVerifier>();
        services.AddHostedService<ProviderWarnings>().AddHostedService<KeyRefresher>();
        services
            .AddOptions<JwtBearerOptions>(JwtBearerDefaults.AuthenticationScheme)
            .Configure<TokenVerifier>((options, verifier) => verifier.Configure(options));
    }

    /// <summary>
    /// Gives the framework no settings of its own, so that those under Topics:Auth are the only ones.
    /// </summary>
    private sealed class NoSchemeSettings : IAuthenticationConfigurationProvider
    {
        public IConfiguration AuthenticationConfiguration { get; } = new ConfigurationBuilder().Build();
    }
}
