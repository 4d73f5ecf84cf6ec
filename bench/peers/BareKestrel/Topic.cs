using System.IO.Pipelines;
using System.Text;

namespace BareKestrel;

/// <summary>
/// A publisher writes its event straight into every response, so a stream needs no queue and no loop. A stalled reader
/// would hold up the whole topic, which a real server could not allow.
/// </summary>
internal sealed class Topic : IDisposable
{
    // Only the holder of the turn may use the set or write to a stream in it.
    private readonly SemaphoreSlim _turn = new(1);
    private readonly HashSet<PipeWriter> _streams = [];

    public async Task SubscribeAsync(HttpContext context)
    {
        var stream = context.Response.BodyWriter;
        context.Response.ContentType = "text/event-stream";
        await JoinAsync(stream);
        await Task.Delay(Timeout.Infinite, context.RequestAborted)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await LeaveAsync(stream);
    }

    public async Task PublishAsync(HttpContext context)
    {
        using var body = new StreamReader(context.Request.Body);
        var data = await body.ReadToEndAsync(context.RequestAborted);
        var block = Encoding.UTF8.GetBytes($"data: {data}\n\n");
        await _turn.WaitAsync();
        try
        {
            foreach (var stream in _streams)
            {
                await stream.WriteAsync(block);
            }
        }
        finally
        {
            _turn.Release();
        }
    }

    public void Dispose() => _turn.Dispose();

    private async Task JoinAsync(PipeWriter stream)
    {
        await _turn.WaitAsync();
        try
        {
            await stream.WriteAsync(": open\n\n"u8.ToArray());
            _streams.Add(stream);
        }
        finally
        {
            _turn.Release();
        }
    }

    private async Task LeaveAsync(PipeWriter stream)
    {
        await _turn.WaitAsync();
        _streams.Remove(stream);
        _turn.Release();
    }
}
