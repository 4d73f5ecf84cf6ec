namespace Topics.Client.Http;

/// <summary>
/// Cancels one attempt when the hub keeps it waiting for longer than the silence timeout. It starts armed, and is
/// disarmed while the user's code runs, because that time is not the hub's silence.
/// </summary>
/// <remarks>
/// The attempt's owner disposes it, once. Any thread may call the other methods, even after that, because an upload's
/// body is written by another task, which can outlive its attempt.
/// </remarks>
internal sealed class Watchdog : IDisposable
{
    private readonly TimeSpan _silenceTimeout;
    private readonly CancellationTokenSource _source;
    private readonly CancellationTokenRegistration _outerCancellation;
    private readonly Lock _lock = new();
    private bool _disposed;

    public Watchdog(TopicsClientOptions options, CancellationToken cancellation)
    {
        _silenceTimeout = options.SilenceTimeout;
        _source = new CancellationTokenSource(_silenceTimeout, options.TimeProvider);
        Token = _source.Token;
        _outerCancellation = cancellation.Register(_source.Cancel);
    }

    /// <summary>Is cancelled when the timeout passes, when the call is cancelled, and when the attempt ends.</summary>
    public CancellationToken Token { get; }

    /// <summary>Starts the timeout again from zero.</summary>
    public void Arm() => CancelAfter(_silenceTimeout);

    public void Disarm() => CancelAfter(Timeout.InfiniteTimeSpan);

    public void CancelNow()
    {
        if (!Token.IsCancellationRequested)
        {
            _source.Cancel();
        }
    }

    /// <summary>
    /// Also stops whatever the attempt left running, such as the body of an upload that was answered early.
    /// </summary>
    public void Dispose()
    {
        _outerCancellation.Dispose();
        _source.Cancel();
        lock (_lock)
        {
            _disposed = true;
            _source.Dispose();
        }
    }

    private void CancelAfter(TimeSpan delay)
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
