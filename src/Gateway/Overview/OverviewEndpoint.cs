using System.Globalization;
using Topics.Gateway.Requests;
using Topics.Grains.Cluster;
using Topics.Hosting.Clustering;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Overview;

/// <summary>Tells the cluster's nodes and the store's state. In an outage it tells what it can.</summary>
internal sealed partial class OverviewEndpoint(
    ClusterWatch watch,
    GatewayReporter reporter,
    HubSettings settings,
    TimeProvider time,
    ILogger<OverviewEndpoint> logger
)
{
    private readonly bool _isEmbedded = settings.Cluster.Redis is null;

    public async Task ShowAsync(HttpContext context)
    {
        var askingForSilos = TryAsync(ListSilosAsync);
        var gateways = await TryAsync(ListGatewaysAsync);
        var silos = await askingForSilos;

        var fault = watch.Fault;
        var store = StoreStates.Describe(_isEmbedded ? "sqlite" : "redis", watch.Shards.Statuses, fault);
        await context.Response.ReplyAsync(new ClusterReply(fault, store, silos, gateways));
    }

    private static string Format(DateTime utc) => utc.ToString("yyyy-MM-ddTHH:mm:ssZ", CultureInfo.InvariantCulture);

    private static string NameOf(SiloStatus status) =>
        status switch
        {
            SiloStatus.Active => "active",
            SiloStatus.ShuttingDown or SiloStatus.Stopping => "leaving",
            _ => "joining",
        };

    // Orleans' own grain is asked, because a silo of any version has it.
    private async Task<SiloReply[]?> ListSilosAsync()
    {
        var entries = await watch.Grains.GetGrain<IManagementGrain>(0).GetDetailedHosts(onlyActive: false);
        var living = entries.Where(entry => entry.Status != SiloStatus.Dead);
        return [.. living.OrderBy(entry => entry.StartTime).Select(ToReply)];
    }

    private async Task<GatewayReply[]?> ListGatewaysAsync()
    {
        if (watch.HasOldSilo)
        {
            return null;
        }

        var reports = await watch.Grains.GetGrain<IGatewayListGrain>(0).ListAsync(reporter.Describe());
        return [.. reports.OrderBy(report => report.Started).Select(ToReply)];
    }

    private SiloReply ToReply(MembershipEntry silo)
    {
        var address = _isEmbedded ? null : silo.SiloAddress.Endpoint.ToString();
        return new SiloReply(silo.HostName, address, NameOf(silo.Status), Format(silo.StartTime));
    }

    private GatewayReply ToReply(GatewayReport gateway) =>
        new(
            gateway.Host,
            gateway.ProcessId,
            gateway.Version,
            Format(gateway.Started.UtcDateTime),
            gateway.Streams,
            Self: gateway.Id == reporter.Id
        );

    // The error stays out of the reply, since those of Orleans and Redis can quote the connection's settings.
    private async Task<T[]?> TryAsync<T>(Func<Task<T[]?>> list)
    {
        try
        {
            return await list().WaitAsync(ClusterSetup.ResponseTimeout, time);
        }
        catch (Exception error)
        {
            LogNotListed(error);
            return null;
        }
    }

    [LoggerMessage(LogLevel.Debug, "The cluster did not list its nodes")]
    private partial void LogNotListed(Exception error);
}
