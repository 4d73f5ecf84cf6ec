namespace Topics.Client.Http;

/// <summary>Cancels one attempt when the hub keeps it waiting too long. It starts armed, and is rested while the caller's code runs.</summary>
internal sealed class Watchdog : IDisposable
{
    private readonly TimeSpan _limit;
    private readonly CancellationTokenSource _source;
    private readonly CancellationTokenRegistration _link;
    private readonly Lock _lock = new();
    private bool _disposed;

    public Watchdog(TopicsClientOptions options, CancellationToken cancellation)
    {
        (_limit, _source) = (options.SilenceTimeout, new(options.SilenceTimeout, options.TimeProvider));
        Token = _source.Token;
        _link = cancellation.Register(_source.Cancel);
    }

    public CancellationToken Token { get; }

    public void Arm() => Set(_limit);

    public void Rest() => Set(Timeout.InfiniteTimeSpan);

    /// <summary>Cancels the attempt now.</summary>
    public void Trip()
    {
        if (!Token.IsCancellationRequested)
        {
            _source.Cancel();
        }
    }

    /// <summary>Also stops whatever the attempt left running, such as the body of an upload that was answered early.</summary>
    public void Dispose()
    {
        _link.Dispose();
        _source.Cancel();
        lock (_lock)
        {
            _disposed = true;
            _source.Dispose();
        }
    }

    private void Set(TimeSpan delay)
    {
        lock (_lock)
        {
            if (!_disposed)
            {
                _source.CancelAfter(delay);
            }
        }
    }
}
