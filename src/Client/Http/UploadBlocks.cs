using System.Runtime.CompilerServices;

namespace Topics.Client.Http;

/// <summary>
/// Reads an upload's source and encodes each string as an SSE block. Unlike a plain enumerator, it can be disposed
/// while the source is still working on its next string. Only the task that writes the request's body uses it.
/// </summary>
internal sealed class UploadBlocks(IAsyncEnumerable<string> source, CancellationToken cancellation) : IAsyncDisposable
{
    private static readonly string[] LineEndings = ["\r\n", "\r", "\n"];

    private readonly IAsyncEnumerator<byte[]> _blocks = EncodeAllAsync(source, cancellation)
        .GetAsyncEnumerator(cancellation);

    private Task<bool> _latestMove = Task.FromResult(false);

    public byte[] Current => _blocks.Current;

    public Task<bool> MoveNextAsync()
    {
        _latestMove = _blocks.MoveNextAsync().AsTask();
        return _latestMove;
    }

    public async ValueTask DisposeAsync()
    {
        if (_latestMove.IsCompleted)
        {
            await DisposeAfterLatestMoveAsync().ConfigureAwait(false);
            return;
        }

        // A source that ignores cancellation must not hold up the call, so it is disposed whenever it next yields.
        _ = DisposeAfterLatestMoveAsync();
    }

    private async Task DisposeAfterLatestMoveAsync()
    {
        // SuppressThrowing is allowed only on a task without a result.
        Task move = _latestMove;
        await move.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _blocks.DisposeAsync().AsTask().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private static async IAsyncEnumerable<byte[]> EncodeAllAsync(
        IAsyncEnumerable<string> source,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        await foreach (var data in source.WithCancellation(cancellation).ConfigureAwait(false))
        {
            yield return Encode(data);
        }
    }

    private static byte[] Encode(string? data)
    {
        if (data is null)
        {
            throw new InvalidOperationException(
                "The source produced null. Use an empty string for an event without data."
            );
        }

        var lines = data.Split(LineEndings, StringSplitOptions.None);
        return StrictUtf8.Encode($"data: {string.Join("\ndata: ", lines)}\n\n");
    }
}
