using Topics.Hosting.Origins;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Hosting.Tokens;

namespace Topics.Hosting.Access;

internal static class AccessSetup
{
    /// <summary>Adds what the <see cref="FrontDoor"/> needs.</summary>
    public static void AddAccess(this IServiceCollection services, AccessSettings settings)
    {
        services.AddCors().AddSingleton<HostCheck>().AddSingleton<CorsHeaders>().AddSingleton<Problems>();
        if (settings.VerifiesTokens)
        {
            services.AddTokens(settings);
        }
    }
}
