using Topics.Hosting.Settings;

namespace Topics.AspNetCore.Nodes;

/// <summary>
/// The app's settings under <c>Topics</c>, with what differs inside an app. It holds the ports it chose.
/// </summary>
internal sealed class NodeSettings : IDisposable
{
    private readonly ClusterPorts? _ports;

    public NodeSettings(IConfiguration configuration, IHostEnvironment environment)
    {
        var read = HubSettings.Read(configuration);
        var cluster = read.Cluster;
        var hasSiloPort = !string.IsNullOrWhiteSpace(configuration["Topics:Cluster:SiloPort"]);
        var hasGatewayPort = !string.IsNullOrWhiteSpace(configuration["Topics:Cluster:GatewayPort"]);
        if (cluster.Redis is not null && !(hasSiloPort && hasGatewayPort))
        {
            _ports = ClusterPorts.Claim();
            cluster = cluster with
            {
                SiloPort = hasSiloPort ? cluster.SiloPort : _ports.Silo,
                GatewayPort = hasGatewayPort ? cluster.GatewayPort : _ports.Gateway,
            };
        }

        Hub = read with
        {
            DataDirectory = Path.Combine(environment.ContentRootPath, read.DataDirectory),
            Cluster = cluster,
            Access = read.Access with { IsInApp = true },

            // That would bypass the app's middleware, and is safe only with the hub's own settings for Kestrel.
            Stream = read.Stream with
            {
                TakeOverSockets = false,
            },
        };
    }

    public HubSettings Hub { get; }

    public void Dispose() => _ports?.Dispose();
}
