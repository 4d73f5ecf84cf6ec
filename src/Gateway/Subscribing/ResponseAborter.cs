using System.Net.Sockets;
using Topics.Gateway.Reading;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Listening;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// Ends a response so that its client sees an error, but only after what has been written. Kestrel's own abort is a
/// reset, which discards whatever has not yet been sent.
/// </summary>
internal sealed class ResponseAborter(HubSettings settings, Shutdown shutdown, TimeProvider time)
{
    // Clients drop the bytes that their application has not read when the error comes.
    private static readonly TimeSpan TimeToRead = TimeSpan.FromMilliseconds(250);

    /// <summary>Call it once the last write has been flushed.</summary>
    public async Task AbortAsync(HttpContext context)
    {
        // Near the limit on open files, a crowd that is turned away must not linger in those that publishers need.
        var mayLinger = context.Socket() is not { } own || OpenFiles.MayHoldStream(own.SafeHandle);
        if (mayLinger)
        {
            await LetClientReadAsync(context);
        }

        context.Abort();
    }

    /// <summary>
    /// On HTTP/2, an abort ends only the response. If the whole connection has stalled, Kestrel would wait for it for
    /// as long as the host may take to stop, which in an app is 30 s. Other requests on it first get the usual grace.
    /// </summary>
    public void CutConnectionIfDraining(HttpContext context)
    {
        var isHttp2 = HttpProtocol.IsHttp2(context.Request.Protocol);
        if (isHttp2 && shutdown.Draining.IsCancellationRequested && context.Socket() is { } socket)
        {
            shutdown.Overdue.Register(socket.Dispose);
        }
    }

    private async Task LetClientReadAsync(HttpContext context)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, shutdown.Overdue);
        await Task.Delay(TimeToRead, time, stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        // HTTP/1.1 shows a cut by the lack of a last chunk, so the connection can close in good order. In HTTP/1.0 that
        // would be the normal end.
        if (HttpProtocol.IsHttp11(context.Request.Protocol) && context.Socket() is { } socket)
        {
            StopSending(socket);
            var clientLeaves = Task.Delay(settings.Stream.WriteTimeout, time, stop.Token);
            await clientLeaves.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private static void StopSending(Socket socket)
    {
        try
        {
            socket.Shutdown(SocketShutdown.Send);
        }
        catch (Exception error) when (error is SocketException or ObjectDisposedException)
        {
            // The client was quicker.
        }
    }
}
