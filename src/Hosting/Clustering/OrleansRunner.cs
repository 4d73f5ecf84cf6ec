using Topics.Hosting.Lifetime;
using Topics.Hosting.Redis;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Clustering;

/// <summary>A check that must pass before the process joins the cluster. It may throw <see cref="StartException"/>.</summary>
internal interface IJoinCheck
{
    Task CheckAsync(CancellationToken cancellation);
}

/// <summary>
/// Runs Orleans beside the web server instead of before it, so that a process that is waiting for Redis or for a silo
/// answers its health checks and can be stopped.
/// </summary>
internal sealed class OrleansRunner(IHostedService[] orleans, IServiceProvider services, Shutdown shutdown)
    : BackgroundService
{
    private static readonly TimeSpan LongestLeave = TimeSpan.FromSeconds(3);

    private bool _joined;

    /// <summary>Takes over the hosted services that <paramref name="addOrleans"/> registers.</summary>
    public static void Add(IServiceCollection services, Action addOrleans)
    {
        var before = services.ToHashSet();
        addOrleans();
        var hosted = services
            .Where(service => service.ServiceType == typeof(IHostedService) && !before.Contains(service))
            .ToList();
        hosted.ForEach(service => services.Remove(service));
        services.AddHostedService(provider => new OrleansRunner(
            [
                .. hosted.Select(service =>
                    (IHostedService)(
                        service.ImplementationFactory?.Invoke(provider)
                        ?? ActivatorUtilities.CreateInstance(provider, service.ImplementationType!)
                    )
                ),
            ],
            provider,
            provider.GetRequiredService<Shutdown>()
        ));
    }

    public override async Task StopAsync(CancellationToken cancellationToken)
    {
        await base.StopAsync(cancellationToken);

        // Time of its own, since a stubborn client may have used up the host's.
        using var patience = new CancellationTokenSource(LongestLeave);

        // A silo that the cluster has given up on has nobody to say goodbye to.
        foreach (var service in _joined && shutdown.Fault is null ? orleans.Reverse() : [])
        {
            await service.StopAsync(patience.Token);
        }
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        try
        {
            if (services.GetRequiredService<HubSettings>().Cluster.Redis is not null)
            {
                await services.GetRequiredService<RedisConnection>().ConnectAsync(stoppingToken);
            }

            foreach (var check in services.GetServices<IJoinCheck>())
            {
                await check.CheckAsync(stoppingToken);
            }

            foreach (var service in orleans)
            {
                await service.StartAsync(stoppingToken).WaitAsync(stoppingToken);
            }

            _joined = true;
        }
        catch (Exception error)
        {
            shutdown.Fail(StartFailures.Explain(error));
            return;
        }

        await services
            .GetRequiredService<ClusterWatch>()
            .RunAsync(services.GetRequiredService<IGrainFactory>(), stoppingToken);
    }
}
