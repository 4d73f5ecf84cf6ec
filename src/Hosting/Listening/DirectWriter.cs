using System.IO.Pipelines;
using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Topics.Hosting.Listening;

/// <summary>
/// Sends each TLS record straight to the socket, and leaves only what the kernel has no room for to Kestrel's pipe.
/// Passing every record through that pipe and its sending loop took about a tenth of an HTTP/2 delivery.
/// </summary>
/// <remarks>
/// Only for Linux. Bytes must never overtake those in the pipe, so a flush of the pipe must complete only once the
/// socket has taken them all. Cleartext responses are written into the pipe's own memory, and take no shortcut.
/// </remarks>
internal sealed class DirectWriter(PipeWriter pipe, SafeHandle socket) : PipeWriter
{
    // What the pipe answers after a reset. For a peer that the kernel has timed out it throws instead, and Kestrel
    // would log several stack traces.
    private static readonly FlushResult PeerHasGone = new(isCanceled: false, isCompleted: true);

    private bool _isWaitingForPipe;

    // Something else has been done with the pipe, so nobody can tell any more when it is empty.
    private volatile bool _staysWithPipe;

    public override bool CanGetUnflushedBytes => pipe.CanGetUnflushedBytes;

    public override long UnflushedBytes => pipe.UnflushedBytes;

    private bool IsPipeEmpty => !_isWaitingForPipe && !_staysWithPipe;

    public override ValueTask<FlushResult> WriteAsync(
        ReadOnlyMemory<byte> source,
        CancellationToken cancellationToken = default
    )
    {
        if (!IsPipeEmpty || cancellationToken.IsCancellationRequested)
        {
            return WriteToPipeAsync(source, cancellationToken);
        }

        var rest = source[SendNow(source.Span)..];
        return rest.IsEmpty ? default : WriteRestAsync(rest, cancellationToken);
    }

    public override ValueTask<FlushResult> FlushAsync(CancellationToken cancellationToken = default) =>
        IsPipeEmpty ? default : FlushPipeAsync(cancellationToken);

    public override Memory<byte> GetMemory(int sizeHint = 0) => pipe.GetMemory(sizeHint);

    public override Span<byte> GetSpan(int sizeHint = 0) => pipe.GetSpan(sizeHint);

    public override void Advance(int bytes)
    {
        _staysWithPipe = true;
        pipe.Advance(bytes);
    }

    public override void CancelPendingFlush()
    {
        _staysWithPipe = true;
        pipe.CancelPendingFlush();
    }

    public override void Complete(Exception? exception = null)
    {
        _staysWithPipe = true;
        pipe.Complete(exception);
    }

    // After a failure it counts nothing as sent. Kestrel's loop then meets the failure too, and ends the connection.
    private int SendNow(ReadOnlySpan<byte> bytes)
    {
        try
        {
            return socket.SendWithoutWaiting(bytes) ?? 0;
        }
        catch (ObjectDisposedException)
        {
            return 0;
        }
    }

    // If the wait is cancelled or the peer has gone, the bytes have not been sent, and so the flag stays set.
    private async ValueTask<FlushResult> WriteRestAsync(ReadOnlyMemory<byte> rest, CancellationToken cancellation)
    {
        _isWaitingForPipe = true;
        var flushed = await WriteToPipeAsync(rest, cancellation);
        _isWaitingForPipe = flushed.IsCompleted;
        return flushed;
    }

    private async ValueTask<FlushResult> WriteToPipeAsync(ReadOnlyMemory<byte> bytes, CancellationToken cancellation)
    {
        try
        {
            return await pipe.WriteAsync(bytes, cancellation);
        }
        catch (SocketException)
        {
            return PeerHasGone;
        }
    }

    private async ValueTask<FlushResult> FlushPipeAsync(CancellationToken cancellation)
    {
        try
        {
            return await pipe.FlushAsync(cancellation);
        }
        catch (SocketException)
        {
            return PeerHasGone;
        }
    }
}
