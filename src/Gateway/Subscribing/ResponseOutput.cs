using System.Buffers;
using System.IO.Pipelines;
using System.Runtime.InteropServices;
using Topics.Gateway.Reading;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// Writes through Kestrel, whatever the protocol. The request must stay open until <see cref="Closed"/>.
/// </summary>
internal sealed class ResponseOutput(HttpContext context) : IStreamOutput
{
    // Also the lock. Kestrel reuses a context for the next request, so it must not be touched once this is set.
    private readonly TaskCompletionSource _closed = new(TaskCreationOptions.RunContinuationsAsynchronously);

    // Kept, because the way to it leads through several objects that are no longer in the processor's cache.
    private readonly PipeWriter _body = context.Response.BodyWriter;
    private CancellationTokenRegistration _departure;

    public Task Closed => _closed.Task;

    public int WriteSize { get; } = context.WriteSize();

    public SafeHandle? OwnSocket { get; } = context.OwnSocket();

    public void Watch(OpenStream stream) =>
        _departure = context.RequestAborted.UnsafeRegister(state => ((OpenStream)state!).OnDisconnected(), stream);

    public ValueTask<bool> WriteAsync(Span<byte> buffer)
    {
        lock (_closed)
        {
            if (Closed.IsCompleted)
            {
                return ValueTask.FromResult(false);
            }

            _body.Write(buffer[IStreamOutput.Before..^IStreamOutput.After]);
            return FlushAsync();
        }
    }

    public void Close(bool cut)
    {
        lock (_closed)
        {
            if (cut && !Closed.IsCompleted)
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
        return !peerHasGone && !Closed.IsCompleted;
    }
}
