using Orleans.Configuration;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Cluster;

internal static partial class ClusterClientSetup
{
    private static readonly TimeSpan SiloListPeriod = TimeSpan.FromSeconds(1);

    // A call that waits for a silo which is out of reach must still have time to go by way of another.
    private static readonly TimeSpan LongestConnect = TimeSpan.FromSeconds(1.5);

    public static void AddClusterClient(this IServiceCollection services, ClusterSettings settings)
    {
        if (settings.Redis is null)
        {
            throw new StartException(
                "A gateway finds its silos through Redis. "
                    + "Set Topics:Redis, or run 'topics serve' for a hub in one process."
            );
        }

        OrleansRunner.Add(services, () => services.AddOrleansClient(client => Configure(client, settings)));
    }

    // Orleans calls the port at which a silo takes clients its "gateway". That is not a gateway of the hub.
    private static void Configure(IClientBuilder client, ClusterSettings settings)
    {
        client.UseRedisClustering(_ => { });
        client.Services.ConfigureCluster(settings);
        client.UseConnectionRetryFilter<KeepTrying>();
        client.Configure<ClientMessagingOptions>(options => options.ResponseTimeout = ClusterSetup.ResponseTimeout);
        client.Configure<GatewayOptions>(options => options.GatewayListRefreshPeriod = SiloListPeriod);
        client.Configure<ConnectionOptions>(options => options.OpenConnectionTimeout = LongestConnect);
        client.Configure<ClientConnectionOptions>(options =>
            options.ConfigureConnection(DeadPeers.BoundRetransmission)
        );
        if (settings.Tls is { } tls)
        {
            client.UseTls(new MutualTls(tls).Configure);
        }
    }

    // Orleans would give up after three minutes without a silo, and at once on an error from Redis.
    private sealed partial class KeepTrying(TimeProvider time, ILogger<KeepTrying> logger)
        : IClientConnectionRetryFilter
    {
        // The first line comes after a second, since a silo that starts beside the gateway needs about that long.
        private const int SilentAttempts = 4;
        private const int AttemptsForEachLogLine = 120;

        private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(250);

        private int _attempts;

        public async Task<bool> ShouldRetryConnectionAttempt(Exception exception, CancellationToken cancellationToken)
        {
            if (_attempts % AttemptsForEachLogLine == SilentAttempts)
            {
                LogWaiting(exception.GetBaseException().Message);
            }

            _attempts++;
            await Task.Delay(Pause, time, cancellationToken);
            return true;
        }

        [LoggerMessage(LogLevel.Warning, "Waiting for a silo: {Cause}")]
        private partial void LogWaiting(string cause);
    }
}
