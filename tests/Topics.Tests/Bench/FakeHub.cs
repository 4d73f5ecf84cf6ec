using System.Threading.Channels;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace Topics.Tests.Bench;

/// <summary>A hub of one topic that answers as Nchan does, and misbehaves as a test tells it to.</summary>
internal sealed class FakeHub : IAsyncDisposable
{
    private readonly WebApplication _app;
    private readonly List<string> _blocks = [];
    private readonly List<Channel<string>> _streams = [];

    public FakeHub()
    {
        var builder = WebApplication.CreateSlimBuilder();
        builder.Logging.ClearProviders();
        builder.WebHost.UseUrls("http://127.0.0.1:0");
        _app = builder.Build();
        _app.MapPost("/publish/{**topic}", PublishAsync);
        _app.MapGet("/subscribe/{**topic}", SubscribeAsync);
    }

    /// <summary>
    /// Given a stream's number, the newest event's number and every event so far, what to send. Null ends the stream.
    /// </summary>
    public Func<int, int, List<string>, string?> Send { get; init; } = (_, newest, blocks) => blocks[newest];

    /// <summary>The status for each event by its number. Only one that is accepted is sent.</summary>
    public Func<int, int> Status { get; init; } = number => number % 2 == 0 ? 201 : 202;

    /// <summary>Awaited before each reply.</summary>
    public Func<int, Task> Stall { get; init; } = _ => Task.CompletedTask;

    public async Task<BenchRun> BenchAsync(string arguments, CancellationToken interrupt = default)
    {
        await _app.StartAsync(CancellationToken.None);
        return await BenchRun.OfAsync($"--url {_app.Urls.First()} --json --warm-up 0s {arguments}", interrupt);
    }

    public ValueTask DisposeAsync() => _app.DisposeAsync();

    private async Task PublishAsync(HttpContext context)
    {
        using var body = new StreamReader(context.Request.Body);
        var data = await body.ReadToEndAsync();
        int number;
        lock (_blocks)
        {
            number = _blocks.Count;
            context.Response.StatusCode = Status(number);
            _blocks.Add(context.Response.StatusCode < 300 ? $"id: {number}\ndata: {data}\n\n" : "");
            foreach (var (index, stream) in _streams.Index())
            {
                _ = Send(index, number, _blocks) is { } text
                    ? stream.Writer.TryWrite(text)
                    : stream.Writer.TryComplete();
            }
        }

        await Stall(number);
    }

    private async Task SubscribeAsync(HttpContext context)
    {
        var stream = Channel.CreateUnbounded<string>();
        lock (_blocks)
        {
            var missed = int.TryParse(context.Request.Headers["Last-Event-ID"], out var last)
                ? _blocks.Skip(last + 1)
                : [];
            stream.Writer.TryWrite("retry: 10\n: hi\n\n" + string.Concat(missed));
            _streams.Add(stream);
        }

        context.Response.ContentType = "text/event-stream";
        await foreach (var text in stream.Reader.ReadAllAsync(context.RequestAborted))
        {
            await context.Response.WriteAsync(text);
        }
    }
}
