using Orleans.Configuration;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Cluster;

internal static partial class ClusterClientSetup
{
    public static void AddClusterClient(this IServiceCollection services, ClusterSettings settings)
    {
        if (settings.Redis is null)
        {
            throw new StartException(
                "A gateway finds its silos through Redis. Set Topics:Redis, or run 'topics serve' for a hub in one process."
            );
        }

        OrleansRunner.Add(services, () => services.AddOrleansClient(client =>
            {
                client.UseRedisClustering(_ => { }).Services.ConfigureCluster(settings);
                client.UseConnectionRetryFilter<KeepTrying>();
                client.Configure<ClientMessagingOptions>(options =>
                    options.ResponseTimeout = ClusterSetup.ResponseTimeout
                );
                client.Configure<GatewayOptions>(options => options.GatewayListRefreshPeriod = TimeSpan.FromSeconds(1));
                if (settings.Tls is { } tls)
                {
                    client.UseTls(ClusterSetup.MutualTls(tls));
                }
            }));
    }

    // Orleans would give up after three minutes without a silo, and at once on an error from Redis.
    private sealed partial class KeepTrying(TimeProvider time, ILogger<KeepTrying> logger)
        : IClientConnectionRetryFilter
    {
        private int _attempts;

        public async Task<bool> ShouldRetryConnectionAttempt(Exception exception, CancellationToken cancellationToken)
        {
            if (_attempts++ % 120 == 4)
            {
                LogWaiting(exception.GetBaseException().Message);
            }

            await Task.Delay(TimeSpan.FromMilliseconds(250), time, cancellationToken);
            return true;
        }

        [LoggerMessage(LogLevel.Warning, "Waiting for a silo: {Cause}")]
        private partial void LogWaiting(string cause);
    }
}
