using System.Net;
using System.Runtime.CompilerServices;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>A request body that writes each string of a source as an SSE block, as soon as it comes.</summary>
internal sealed class UploadContent : HttpContent
{
    // While the source is quiet, a comment keeps the hub and proxies from giving up, and finds a dead connection.
    private static readonly TimeSpan KeepAlivePeriod = TimeSpan.FromSeconds(15);
    private static readonly byte[] KeepAlive = ":\n"u8.ToArray();

    // Not UTF-8, so the hub stores all that came before it, treats the upload as cut off, and replies. Dropping the
    // connection instead could lose the last events, which are the ones that explain a failure.
    private static readonly byte[] Broken = [0xFF, (byte)'\n'];

    private readonly IAsyncEnumerable<string> _source;
    private readonly Watchdog _watchdog;
    private readonly TimeProvider _time;
    private readonly TaskCompletionSource _answered = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public UploadContent(IAsyncEnumerable<string> source, Watchdog watchdog, TimeProvider time)
    {
        (_source, _watchdog, _time) = (source, watchdog, time);
        Headers.ContentType = new("text/event-stream", "utf-8");
    }

    /// <summary>The source has been touched, so the request cannot be repeated.</summary>
    public bool Started { get; private set; }

    public Exception? SourceFailure { get; private set; }

    /// <summary>The hub has replied, so the body should end and let the reply be read.</summary>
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
        Started = Started
            ? throw new IOException("A handler tried to send an upload again, but its source can be read only once.")
            : true;

        // Leaves the handler's thread, which has to go on and wait for the reply.
        await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken, _watchdog.Token);
        var blocks = EncodeAsync(stop.Token).GetAsyncEnumerator(stop.Token);
        var next = Task.FromResult(false);
        try
        {
            for (var sent = false; !_answered.Task.IsCompleted; sent = true)
            {
                _watchdog.Rest();
                next = blocks.MoveNextAsync().AsTask();
                if (!await WaitAsync(next, stream, stop.Token).ConfigureAwait(false))
                {
                    break;
                }

                try
                {
                    if (!await next.ConfigureAwait(false))
                    {
                        break;
                    }
                }
                catch (Exception error) when (!stop.IsCancellationRequested)
                {
                    SourceFailure = error;
                    if (!sent)
                    {
                        // A refusal before the first event would leave the topic open, so this one drops the connection.
                        _watchdog.Trip();
                        throw new OperationCanceledException(_watchdog.Token);
                    }

                    await WriteAsync(stream, Broken, stop.Token).ConfigureAwait(false);
                    break;
                }

                await WriteAsync(stream, blocks.Current, stop.Token).ConfigureAwait(false);
            }
        }
        finally
        {
            _watchdog.Arm();
            await stop.CancelAsync().ConfigureAwait(false);

            // A source that ignores cancellation must not hold up the call. It is released when it next yields.
            var (idle, release) = (next.IsCompleted, ReleaseAsync(next, blocks));
            await (idle ? release : Task.CompletedTask).ConfigureAwait(false);
        }
    }

    private static async Task ReleaseAsync(Task next, IAsyncEnumerator<byte[]> blocks)
    {
        await next.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await blocks.DisposeAsync().AsTask().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async IAsyncEnumerable<byte[]> EncodeAsync([EnumeratorCancellation] CancellationToken cancellation)
    {
        await foreach (var item in _source.WithCancellation(cancellation).ConfigureAwait(false))
        {
            var lines = (
                item
                ?? throw new InvalidOperationException(
                    "The source produced null. Use an empty string for an event without data."
                )
            ).Split(["\r\n", "\r", "\n"], StringSplitOptions.None);
            yield return Wire.Encode($"data: {string.Join("\ndata: ", lines)}\n\n");
        }
    }

    /// <summary>Returns false if the hub answers before the source does.</summary>
    private async Task<bool> WaitAsync(Task next, Stream stream, CancellationToken cancellation)
    {
        var either = next.IsCompleted ? next : Task.WhenAny(next, _answered.Task);
        while (!either.IsCompleted)
        {
            try
            {
                await either.WaitAsync(KeepAlivePeriod, _time, cancellation).ConfigureAwait(false);
            }
            catch (TimeoutException)
            {
                await WriteAsync(stream, KeepAlive, cancellation).ConfigureAwait(false);
            }
        }

        return !_answered.Task.IsCompleted;
    }

    private async Task WriteAsync(Stream stream, byte[] bytes, CancellationToken cancellation)
    {
        _watchdog.Arm();
        await stream.WriteAsync(bytes, cancellation).ConfigureAwait(false);
        await stream.FlushAsync(cancellation).ConfigureAwait(false);
        _watchdog.Rest();
    }
}
