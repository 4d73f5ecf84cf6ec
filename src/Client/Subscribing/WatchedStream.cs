using Topics.Client.Http;

namespace Topics.Client;

/// <summary>
/// A stream's body, watched for silence and for endless blocks. The watchdog is armed only while a read waits, so
/// neither a slow subscriber nor a large event on a slow link counts as silence.
/// </summary>
internal sealed class WatchedStream(Stream body, Watchdog watchdog) : Stream
{
    // The SSE parser would buffer a block of any size. No hub allows an event above 64 MiB, and escaping it as JSON
    // makes it at most six times as large.
    private const long MaxBlockBytes = 400 * 1024 * 1024;

    private long _bytesInBlock;

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    public void OnBlockEnded() => _bytesInBlock = 0;

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        watchdog.Arm();
        var count = await body.ReadAsync(buffer, watchdog.Token).ConfigureAwait(false);
        watchdog.Disarm();

        _bytesInBlock += count;
        if (_bytesInBlock > MaxBlockBytes)
        {
            throw Faults.Unreadable();
        }

        return count;
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Flush() { }
}
