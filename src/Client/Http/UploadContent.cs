using System.Net;
using System.Net.Http.Headers;

namespace Topics.Client.Http;

/// <summary>A request body that writes each string of a source as an SSE block, as soon as it is produced.</summary>
/// <remarks>
/// The HTTP handler starts one task that writes the body, and only that task sets <see cref="Started"/> and
/// <see cref="SourceFailure"/>. The call reads them once the request has been answered or has failed. Any thread may
/// call <see cref="OnAnswered"/>.
/// </remarks>
internal sealed class UploadContent : HttpContent
{
    // While the source is quiet, an SSE comment keeps the hub and proxies from giving up, and finds a dead connection.
    private static readonly TimeSpan KeepAlivePeriod = TimeSpan.FromSeconds(15);
    private static readonly byte[] KeepAliveComment = ":\n"u8.ToArray();

    private static readonly byte[] InvalidUtf8Line = [0xFF, (byte)'\n'];

    private readonly IAsyncEnumerable<string> _source;
    private readonly Watchdog _watchdog;
    private readonly TimeProvider _time;
    private readonly TaskCompletionSource _answered = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public UploadContent(IAsyncEnumerable<string> source, Watchdog watchdog, TimeProvider time)
    {
        _source = source;
        _watchdog = watchdog;
        _time = time;
        Headers.ContentType = new MediaTypeHeaderValue("text/event-stream", "utf-8");
    }

    /// <summary>Whether reading of the source has begun, after which the request cannot be repeated.</summary>
    public bool Started { get; private set; }

    /// <summary>The exception that the source threw, if any.</summary>
    public Exception? SourceFailure { get; private set; }

    private bool HubHasAnswered => _answered.Task.IsCompleted;

    /// <summary>Ends the body because the hub has replied. The handler passes the reply on only after that.</summary>
    public void OnAnswered() => _answered.TrySetResult();

    protected override bool TryComputeLength(out long length)
    {
        length = 0;
        return false;
    }

    protected override Task SerializeToStreamAsync(Stream stream, TransportContext? context) =>
        SerializeToStreamAsync(stream, context, CancellationToken.None);

    protected override async Task SerializeToStreamAsync(
        Stream stream,
        TransportContext? context,
        CancellationToken cancellationToken
    )
    {
        if (Started)
        {
            throw new IOException("A handler tried to send an upload again, but its source can be read only once.");
        }

        Started = true;

        // A source that never waits would keep the handler's thread, which has to go on and listen for the reply.
        await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);

        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken, _watchdog.Token);
        var blocks = new UploadBlocks(_source, stop.Token);
        try
        {
            await WriteBlocksAsync(blocks, stream, stop.Token).ConfigureAwait(false);
        }
        finally
        {
            // From here on the call waits for the hub's reply, and no longer for the source.
            _watchdog.Arm();
            await stop.CancelAsync().ConfigureAwait(false);
            await blocks.DisposeAsync().ConfigureAwait(false);
        }
    }

    /// <summary>Writes until the source ends, the source throws or the hub answers.</summary>
    private async Task WriteBlocksAsync(UploadBlocks blocks, Stream stream, CancellationToken cancellation)
    {
        var hasSentEvent = false;
        while (!HubHasAnswered)
        {
            _watchdog.Disarm();
            var move = blocks.MoveNextAsync();
            await WaitForSourceOrAnswerAsync(move, stream, cancellation).ConfigureAwait(false);
            if (HubHasAnswered)
            {
                return;
            }

            bool hasBlock;
            try
            {
                hasBlock = await move.ConfigureAwait(false);
            }
            catch (Exception error) when (!cancellation.IsCancellationRequested)
            {
                SourceFailure = error;
                await CutOffAsync(stream, hasSentEvent, cancellation).ConfigureAwait(false);
                return;
            }

            if (!hasBlock)
            {
                return;
            }

            await WriteAsync(stream, blocks.Current, cancellation).ConfigureAwait(false);
            hasSentEvent = true;
        }
    }

    /// <summary>Ends the upload in a way that tells the hub that it is incomplete.</summary>
    private async Task CutOffAsync(Stream stream, bool hasSentEvent, CancellationToken cancellation)
    {
        if (!hasSentEvent)
        {
            // An upload that is refused before its first event leaves the topic open, so this drops the connection.
            _watchdog.CancelNow();
            throw new OperationCanceledException(_watchdog.Token);
        }

        // The hub stores all that came before the invalid line, treats the upload as cut off, and replies. Dropping
        // the connection instead could lose the last events, which are the ones that explain a failure.
        await WriteAsync(stream, InvalidUtf8Line, cancellation).ConfigureAwait(false);
    }

    /// <summary>Keeps the connection alive until the source has moved or the hub has answered.</summary>
    private async Task WaitForSourceOrAnswerAsync(Task move, Stream stream, CancellationToken cancellation)
    {
        if (move.IsCompleted)
        {
            return;
        }

        var moveOrAnswer = Task.WhenAny(move, _answered.Task);
        while (!moveOrAnswer.IsCompleted)
        {
            try
            {
                await moveOrAnswer.WaitAsync(KeepAlivePeriod, _time, cancellation).ConfigureAwait(false);
            }
            catch (TimeoutException)
            {
                await WriteAsync(stream, KeepAliveComment, cancellation).ConfigureAwait(false);
            }
        }
    }

    private async Task WriteAsync(Stream stream, byte[] bytes, CancellationToken cancellation)
    {
        _watchdog.Arm();
        await stream.WriteAsync(bytes, cancellation).ConfigureAwait(false);
        await stream.FlushAsync(cancellation).ConfigureAwait(false);
        _watchdog.Disarm();
    }
}
