using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authentication.JwtBearer;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Access;

internal static class AccessSetup
{
    public static void AddAccess(this IServiceCollection services, AccessSettings settings)
    {
        services.AddCors().AddSingleton<Origins>().AddSingleton<Problems>();
        if (settings.IsOpen)
        {
            return;
        }

        // AddAuthentication would bring in data protection, which writes a key ring that nothing here uses.
        // With no default scheme, tokens are checked by the front door alone.
        AppContext.SetSwitch("Microsoft.AspNetCore.Authentication.SuppressAutoDefaultScheme", true);
        services.AddAuthenticationCore().AddWebEncoders().AddSingleton<IssuerKeys>().AddSingleton<Tokens>();
        services.AddSingleton<IAuthenticationConfigurationProvider, NoSchemeSettings>();
        new AuthenticationBuilder(services).AddJwtBearer();
        services
            .AddOptions<JwtBearerOptions>(JwtBearerDefaults.AuthenticationScheme)
            .Configure<Tokens>((options, tokens) => tokens.Configure(options));
    }

    private sealed class NoSchemeSettings : IAuthenticationConfigurationProvider
    {
        public IConfiguration AuthenticationConfiguration { get; } = new ConfigurationBuilder().Build();
    }
}
