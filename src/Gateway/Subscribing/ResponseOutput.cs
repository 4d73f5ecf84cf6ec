using System.Buffers;
using System.IO.Pipelines;
using System.Runtime.InteropServices;
using Topics.Gateway.Reading;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// Writes through Kestrel, whatever the protocol. The request must stay open for <see cref="WaitUntilClosedAsync"/>.
/// </summary>
internal sealed class ResponseOutput(HttpContext context) : IStreamOutput
{
    // Also the lock. Kestrel reuses a context for the next request, so it must not be touched once this is set.
    private readonly TaskCompletionSource _closed = new(TaskCreationOptions.RunContinuationsAsynchronously);

    // Kept, because the way to it leads through several objects that are no longer in the processor's cache.
    private readonly PipeWriter _body = context.Response.BodyWriter;
    private CancellationTokenRegistration _departure;
    private Task? _lastWait;

    public int WriteSize { get; } = context.WriteSize();

    public SafeHandle? OwnSocket { get; } = context.OwnSocket();

    private bool IsClosed => _closed.Task.IsCompleted;

    public async Task WaitUntilClosedAsync()
    {
        await _closed.Task;

        // A cut fails a write that waits, but not at once. If the request ended first, Kestrel would close TLS during
        // that write, and log errors. A shared connection stays open, and its write may go on waiting.
        if (OwnSocket is not null && _lastWait is not null)
        {
            await _lastWait.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    public void Watch(OpenStream stream) =>
        _departure = context.RequestAborted.UnsafeRegister(state => ((OpenStream)state!).OnDisconnected(), stream);

    public ValueTask<bool> WriteAsync(Span<byte> buffer)
    {
        lock (_closed)
        {
            if (IsClosed)
            {
                return ValueTask.FromResult(false);
            }

            _body.Write(buffer[IStreamOutput.Before..^IStreamOutput.After]);
            var flush = FlushAsync();
            if (flush.IsCompleted)
            {
                return flush;
            }

            var wait = flush.AsTask();
            _lastWait = wait;
            return new ValueTask<bool>(wait);
        }
    }

    public void Close(bool cut)
    {
        lock (_closed)
        {
            if (cut && !IsClosed)
            {
                context.Abort();
            }

            _departure.Unregister();
            _closed.TrySetResult();
        }
    }

    private async ValueTask<bool> FlushAsync()
    {
        var flushed = await _body.FlushAsync();
        var peerHasGone = flushed.IsCompleted;
        return !peerHasGone && !IsClosed;
    }
}
