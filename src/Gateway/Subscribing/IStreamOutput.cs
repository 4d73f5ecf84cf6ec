using System.Buffers;

namespace Topics.Gateway.Subscribing;

/// <summary>Where a stream's bytes go once its headers have left. One write at a time.</summary>
internal interface IStreamOutput
{
    /// <summary>Room that the caller leaves before and after the payload, for the output's own framing.</summary>
    const int Before = 6,
        After = 2;

    const int MaxPayload = 0xFFF0;

    /// <summary>Tells the subscriber when the peer has gone.</summary>
    void Watch(Subscriber subscriber);

    /// <summary>
    /// Is done with the buffer on return. Completes when the connection has taken it all, with false if the peer has gone.
    /// An empty payload ends the response.
    /// </summary>
    ValueTask<bool> WriteAsync(Span<byte> buffer);

    /// <summary>Lets go of the connection, or cuts it and fails a write that waits. Any thread may call this, and only the first call counts.</summary>
    void Close(bool cut);
}

/// <summary>Writes through Kestrel, whatever the protocol. The request must stay open until <see cref="Closed"/>.</summary>
internal sealed class ResponseOutput(HttpContext context) : IStreamOutput
{
    private readonly TaskCompletionSource _closed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private CancellationTokenRegistration _departure;

    public Task Closed => _closed.Task;

    public void Watch(Subscriber subscriber) =>
        _departure = context.RequestAborted.UnsafeRegister(state => ((Subscriber)state!).OnDisconnected(), subscriber);

    public ValueTask<bool> WriteAsync(Span<byte> buffer)
    {
        // Kestrel reuses a context for the next request, so it must not be touched once closed.
        lock (_closed)
        {
            if (Closed.IsCompleted)
            {
                return new(false);
            }

            context.Response.BodyWriter.Write(buffer[IStreamOutput.Before..^IStreamOutput.After]);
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

    private async ValueTask<bool> FlushAsync() =>
        !(await context.Response.BodyWriter.FlushAsync()).IsCompleted && !Closed.IsCompleted;
}
