using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;

namespace Topics.AspNetCore.Nodes;

/// <summary>
/// Keeps a node running from before the app's own services start until after they have stopped. Where a hub of its own
/// would exit for a supervisor to start it again, this replaces the node and leaves the app running.
/// </summary>
/// <remarks>One loop starts and stops the nodes. Any thread may ask for the current one.</remarks>
internal sealed partial class NodeKeeper(
    IServiceProvider app,
    IHostApplicationLifetime lifetime,
    ILogger<NodeKeeper> logger
) : IHostedLifecycleService, IAsyncDisposable, IDisposable
{
    private const string NotStarted =
        "The hub starts with the app, which has not been run yet. Publish from a hosted service instead.";

    // The app then starts without the hub, which may be waiting for Redis.
    private static readonly TimeSpan LongestStart = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan LongestWaitForNode = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan LongestStop = TimeSpan.FromSeconds(7);

    // A failed node's requests in flight have all been answered by then.
    private static readonly TimeSpan PauseAfterFault = Shutdown.Grace;

    private readonly TaskCompletionSource _firstStart = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _stopped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile TaskCompletionSource<Node> _current = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private Task _keeping = Task.CompletedTask;
    private Task? _stopping;
    private volatile bool _hasStarted;

    /// <summary>The current node, which may not be ready yet. Fails with a <see cref="Refusal"/> only.</summary>
    public async ValueTask<Node> FindAsync()
    {
        var current = _current.Task;
        if (!current.IsCompleted)
        {
            await Task.WhenAny(current, _stopped.Task, Task.Delay(LongestWaitForNode));
        }

        if (_stopped.Task.IsCompleted)
        {
            throw Refusal.ShuttingDown();
        }

        if (current.IsCompleted)
        {
            return await current;
        }

        throw Refusal.Unavailable(_hasStarted ? ClusterWatch.Starting : NotStarted);
    }

    public async Task StartingAsync(CancellationToken cancellationToken)
    {
        _hasStarted = true;
        var settings = ActivatorUtilities.CreateInstance<NodeSettings>(app);

        // WebApplicationFactory would take a host that is built in the app's context for the app.
        using (ExecutionContext.SuppressFlow())
        {
            _keeping = Task.Run(() => KeepAsync(settings), CancellationToken.None);
        }

        await Task.WhenAny(_firstStart.Task, Task.Delay(LongestStart, cancellationToken));
        _firstStart.TrySetResult();
        await _firstStart.Task;
    }

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    // Time of its own, since the app's services may have used up the host's.
    public Task StoppedAsync(CancellationToken cancellationToken) => DisposeAsync().AsTask();

    // An app whose start has failed is disposed without being stopped.
    public async ValueTask DisposeAsync()
    {
        _stopped.TrySetResult();

        // Stopping and then disposing share one limit.
        _stopping ??= _keeping.WaitAsync(LongestStop);
        await _stopping.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public void Dispose() => DisposeAsync().AsTask().GetAwaiter().GetResult();

    private async Task KeepAsync(NodeSettings settings)
    {
        using (settings)
        {
            while (!_stopped.Task.IsCompleted && !lifetime.ApplicationStopping.IsCancellationRequested)
            {
                try
                {
                    await RunNodeAsync(settings);
                }
                catch (Exception error) when (_stopped.Task.IsCompleted)
                {
                    LogUncleanStop(error);
                }
                catch (Exception error)
                {
                    await ReportAsync(StartFailures.Explain(error));
                }
            }
        }
    }

    private async Task RunNodeAsync(NodeSettings settings)
    {
        await using var node = await Node.StartAsync(settings.Hub, app);

        // The app's server does not stop while streams are open.
        await using var draining = lifetime.ApplicationStopping.Register(node.Drain);
        _current.SetResult(node);
        try
        {
            if (await WaitForFaultAsync(node) is { } fault)
            {
                await ReportAsync(fault);
            }
        }
        finally
        {
            _current = new TaskCompletionSource<Node>(TaskCreationOptions.RunContinuationsAsynchronously);
        }
    }

    // Returns null once the app has stopped.
    private async Task<string?> WaitForFaultAsync(Node node)
    {
        var ending = Task.WhenAny(Task.Delay(Timeout.Infinite, node.Shutdown.Draining), _stopped.Task);
        await Task.WhenAny(node.Ready, ending);
        if (node.Shutdown.Fault is null)
        {
            _firstStart.TrySetResult();
        }

        await ending;
        if (node.Shutdown.Fault is { } fault)
        {
            return fault;
        }

        // The app's services may publish until they have stopped.
        await _stopped.Task;
        return null;
    }

    // A fault while the app is starting is most likely a mistake in its settings, and fails that start.
    private async Task ReportAsync(string fault)
    {
        if (_firstStart.TrySetException(new StartException(fault)))
        {
            _stopped.TrySetResult();
            return;
        }

        LogFailed(fault);
        await Task.WhenAny(_stopped.Task, Task.Delay(PauseAfterFault));
    }

    [LoggerMessage(LogLevel.Error, "The hub has stopped, and the app starts it again by itself. The cause: {Fault}")]
    private partial void LogFailed(string fault);

    [LoggerMessage(LogLevel.Warning, "The hub did not stop in good order")]
    private partial void LogUncleanStop(Exception error);
}
