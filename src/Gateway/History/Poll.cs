using System.Threading.Channels;
using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;

namespace Topics.Gateway.History;

/// <summary>A request for history, as its feed sees it. The request itself does the reading when it is woken.</summary>
internal sealed class Poll : IReader
{
    private readonly Channel<bool> _wakes = Channel.CreateBounded<bool>(
        new BoundedChannelOptions(capacity: 1) { FullMode = BoundedChannelFullMode.DropWrite }
    );

    public bool IsStream => false;

    public void Wake() => _wakes.Writer.TryWrite(true);

    public void End(Notice reason) => _wakes.Writer.TryComplete();

    /// <summary>Returns true when it is woken, and false when it has ended.</summary>
    public async Task<bool> WaitAsync(CancellationToken cancellation)
    {
        await _wakes.Reader.WaitToReadAsync(cancellation);
        return _wakes.Reader.TryRead(out _);
    }
}
