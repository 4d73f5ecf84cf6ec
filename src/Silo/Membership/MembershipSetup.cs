using System.Net;
using Orleans.Configuration;
using Topics.Hosting.Clustering;
using Topics.Hosting.Settings;

namespace Topics.Silo.Membership;

/// <summary>How a silo finds the others, and how soon it gives up on one.</summary>
internal static class MembershipSetup
{
    public static void JoinCluster(this ISiloBuilder silo, ClusterSettings settings)
    {
        silo.UseRedisClustering(_ => { });
        if (
            (settings.AdvertisedAddress ?? (settings.Redis!.EndPoints.All(IsLoopback) ? IPAddress.Loopback : null)) is
            { } address
        )
        {
            // An address behind NAT cannot be bound, so only loopback is listened on as advertised.
            silo.ConfigureEndpoints(
                address,
                settings.SiloPort,
                settings.GatewayPort,
                listenOnAnyHostAddress: !IPAddress.IsLoopback(address)
            );
        }
        else
        {
            silo.ConfigureEndpoints(settings.SiloPort, settings.GatewayPort);
        }

        if (settings.Tls is { } tls)
        {
            silo.UseTls(ClusterSetup.MutualTls(tls));
        }

        // Orleans' defaults leave a frozen silo's topics dead for minutes. docs/operations.md has the pauses that these give.
        silo.Configure<ClusterMembershipOptions>(options =>
        {
            options.ProbeTimeout = options.MinProbeTimeout = TimeSpan.FromSeconds(1);
            options.MaxProbeTimeout = TimeSpan.FromSeconds(2);
            options.IAmAliveTablePublishTimeout = options.TableRefreshTimeout = TimeSpan.FromSeconds(2);
        });
        silo.Configure<SiloMessagingOptions>(options =>
        {
            options.SystemResponseTimeout = ClusterSetup.ResponseTimeout;
            options.ClientDropTimeout = TimeSpan.FromSeconds(10);
        });
        silo.Services.AddSingleton<IFatalErrorHandler, ExitOnFatalError>().AddHostedService<MembershipGuard>();
    }

    private static bool IsLoopback(EndPoint endPoint) =>
        endPoint switch
        {
            IPEndPoint numeric => IPAddress.IsLoopback(numeric.Address),
            DnsEndPoint named => named.Host.Equals("localhost", StringComparison.OrdinalIgnoreCase),
            _ => true,
        };
}
