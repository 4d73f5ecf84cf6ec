using Microsoft.Extensions.Options;
using Orleans.Configuration;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Settings;

namespace Topics.AspNetCore.Nodes;

/// <summary>
/// A silo and a gateway inside an app, from one start to one stop. Only its keeper starts and stops it.
/// </summary>
internal sealed class Node : IAsyncDisposable
{
    private static readonly TimeSpan LongestGoodbye = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestKill = TimeSpan.FromSeconds(10);

    private readonly WebApplication _host;

    private Node(WebApplication host)
    {
        _host = host;
        Shutdown = host.Services.GetRequiredService<Shutdown>();
        Ready = host.Services.GetRequiredService<ClusterWatch>().Ready;
    }

    public IServiceProvider Services => _host.Services;

    public RequestDelegate Pipeline { get; private set; } = null!;

    public Shutdown Shutdown { get; }

    /// <summary>Completes once it has joined its cluster and reached its store.</summary>
    public Task Ready { get; }

    /// <summary>It stays true while the app is stopping.</summary>
    public bool CanPublish => Ready.IsCompleted && Shutdown.Fault is null;

    /// <summary>Returns before the node is ready, since that may take as long as Redis is away.</summary>
    public static async Task<Node> StartAsync(HubSettings settings, IServiceProvider app)
    {
        var host = NodeSetup.Build(settings, app);
        try
        {
            var node = new Node(host) { Pipeline = NodeSetup.BuildPipeline(host) };
            await host.StartAsync();
            return node;
        }
        catch
        {
            await host.DisposeAsync();
            throw;
        }
    }

    /// <summary>Ends its streams, polls and uploads. Publishing goes on.</summary>
    public void Drain() => _host.Lifetime.StopApplication();

    public async ValueTask DisposeAsync()
    {
        // Orleans tries as long to write that it has left as it does to join, which is minutes if Redis has lost it.
        Services.GetRequiredService<IOptions<ClusterMembershipOptions>>().Value.MaxJoinAttemptTime = LongestGoodbye;
        await using (_host)
        {
            await _host.StopAsync();
            await KillSiloAsync().WaitAsync(LongestKill).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    // The host leaves a silo running if it was voted out or had not finished joining. Its ports and timers must still
    // go, since the process lives on.
    private async Task KillSiloAsync()
    {
        var atOnce = new CancellationToken(canceled: true);
        try
        {
            await Services.GetRequiredService<Orleans.Runtime.Silo>().StopAsync(atOnce);
        }
        catch (InvalidOperationException)
        {
            // It had not finished starting.
            await Services.GetRequiredService<ISiloLifecycleSubject>().OnStop(atOnce);
        }
    }
}
