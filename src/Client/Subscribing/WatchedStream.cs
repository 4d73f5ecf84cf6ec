using Topics.Client.Http;

namespace Topics.Client;

/// <summary>
/// Arms the watchdog only while a read waits. So neither a slow consumer nor a large event on a slow link counts as silence.
/// </summary>
internal sealed class WatchedStream(Stream body, Watchdog watchdog) : Stream
{
    // The parser would buffer without end. No hub's event is above 64 MiB, or six times that once escaped.
    private const long LargestBlock = 400 << 20;

    private long _inBlock;

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    public void OnBlockEnded() => _inBlock = 0;

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        watchdog.Arm();
        var count = await body.ReadAsync(buffer, watchdog.Token).ConfigureAwait(false);
        watchdog.Rest();
        return (_inBlock += count) <= LargestBlock ? count : throw Faults.Unreadable();
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Flush() { }
}
