namespace Topics.Hosting.Lifetime;

/// <summary>The stages of stopping, and the way to stop because of a fault.</summary>
internal sealed class Shutdown : IDisposable
{
    // Leaves time to answer the requests that were cut short and to leave the cluster, all within nine seconds.
    public static readonly TimeSpan Grace = TimeSpan.FromSeconds(4);

    private readonly IHostApplicationLifetime _lifetime;
    private readonly CancellationTokenSource _overdue;

    public Shutdown(IHostApplicationLifetime lifetime, TimeProvider time)
    {
        (_lifetime, _overdue) = (lifetime, new(Timeout.InfiniteTimeSpan, time));
        Overdue = _overdue.Token;
        lifetime.ApplicationStopping.Register(() => _overdue.CancelAfter(Grace));
    }

    /// <summary>Streams, polls and uploads end now. Publishes in flight go on.</summary>
    public CancellationToken Draining => _lifetime.ApplicationStopping;

    /// <summary>Whatever is still running gives up.</summary>
    public CancellationToken Overdue { get; }

    /// <summary>Why the process will exit with a failure, if it will.</summary>
    public string? Fault { get; private set; }

    public void Fail(string reason)
    {
        if (!Draining.IsCancellationRequested)
        {
            Fault = reason;

            // Off the caller's thread, which may hold a lock of Orleans'.
            _ = Task.Run(_lifetime.StopApplication);
        }
    }

    public void Dispose() => _overdue.Dispose();
}
