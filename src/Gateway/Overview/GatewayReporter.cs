using Topics.Gateway.Reading;
using Topics.Gateway.Telemetry;
using Topics.Grains.Cluster;
using Topics.Hosting.Clustering;

namespace Topics.Gateway.Overview;

/// <summary>Keeps this gateway on the cluster's list of gateways. Thread-safe.</summary>
internal sealed class GatewayReporter(ClusterWatch watch, Readers readers, Handover handover, TimeProvider time)
    : BackgroundService
{
    private readonly DateTimeOffset _started = time.GetUtcNow();

    public Guid Id { get; } = Guid.NewGuid();

    public GatewayReport Describe() =>
        new(Id, Environment.MachineName, Environment.ProcessId, HubVersion.Number, _started, readers.Count);

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        await watch.Ready.WaitAsync(stoppingToken);
        using var timer = new PeriodicTimer(GatewayListGrain.ReportPeriod, time);
        do
        {
            // A failure needs no handling, because the next report replaces this one.
            ReportAsync().Ignore();
        } while (await timer.WaitForNextTickAsync(stoppingToken));
    }

    private async Task ReportAsync()
    {
        if (watch.HasOldSilo)
        {
            return;
        }

        var hasPeer = await watch.Grains.GetGrain<IGatewayListGrain>(0).ReportAsync(Describe());
        if (hasPeer)
        {
            handover.NotePeer();
        }
    }
}
