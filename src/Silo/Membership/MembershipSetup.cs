using System.Net;
using Orleans.Configuration;
using Topics.Hosting.Clustering;
using Topics.Hosting.Settings;
using Topics.Silo.Stores;

namespace Topics.Silo.Membership;

/// <summary>How a silo finds the others, and how soon it gives up on one.</summary>
internal static class MembershipSetup
{
    public static void JoinCluster(this ISiloBuilder silo, ClusterSettings settings)
    {
        silo.UseRedisClustering(_ => { });
        silo.Listen(settings);
        silo.Configure<ClusterMembershipOptions>(DetectFailuresQuickly);
        silo.Configure<SiloMessagingOptions>(options =>
        {
            options.SystemResponseTimeout = ClusterSetup.ResponseTimeout;

            // Until it drops a gateway whose connection has closed, a silo keeps what it could send by way of another.
            options.ClientDropTimeout = TimeSpan.FromSeconds(1);
        });
        silo.AddGrainService<Peer>();
        silo.Services.AddSingleton<IFatalErrorHandler, ExitOnFatalError>();
        silo.Services.AddSingleton<IRoster, MembershipRoster>();
        silo.Services.AddSingleton<StoreAccess>();
        silo.Services.AddSingleton<Peers>();
        silo.Services.AddHostedService<MembershipGuard>();
        silo.Services.AddHostedService<StoreAccessGuard>();
    }

    private static void Listen(this ISiloBuilder silo, ClusterSettings settings)
    {
        var address = settings.AdvertisedAddress;
        if (address is null && settings.Redis!.EndPoints.All(IsLoopback))
        {
            address = IPAddress.Loopback;
        }

        if (address is null)
        {
            silo.ConfigureEndpoints(settings.SiloPort, settings.GatewayPort);
        }
        else
        {
            // An address behind NAT cannot be bound, so only loopback is listened on as advertised.
            var listenOnAny = !IPAddress.IsLoopback(address);
            silo.ConfigureEndpoints(address, settings.SiloPort, settings.GatewayPort, listenOnAny);
        }

        silo.Configure<SiloConnectionOptions>(options =>
            options.ConfigureGatewayInboundConnection(DeadPeers.BoundRetransmission)
        );
        if (settings.Tls is { } tls)
        {
            silo.UseTls(new MutualTls(tls).Configure);
        }
    }

    // Orleans' defaults leave a frozen silo's topics dead for minutes. docs/operations.md has the pauses these give.
    private static void DetectFailuresQuickly(ClusterMembershipOptions options)
    {
        options.ProbeTimeout = TimeSpan.FromSeconds(1);

        // This is also the time between probes, so a killed silo has missed three within 1.5 s.
        options.MinProbeTimeout = TimeSpan.FromMilliseconds(500);

        // A silo that is only busy keeps its connections. Nobody votes against it until they have been silent for three
        // times this long, however many probes it has missed.
        options.EnableConnectionLivenessCheck = true;
        options.MaxProbeTimeout = TimeSpan.FromSeconds(2);

        options.IAmAliveTablePublishTimeout = TimeSpan.FromSeconds(2);
        options.TableRefreshTimeout = TimeSpan.FromSeconds(2);
    }

    private static bool IsLoopback(EndPoint endPoint) =>
        endPoint switch
        {
            IPEndPoint numeric => IPAddress.IsLoopback(numeric.Address),
            DnsEndPoint named => named.Host.Equals("localhost", StringComparison.OrdinalIgnoreCase),
            _ => true,
        };
}
