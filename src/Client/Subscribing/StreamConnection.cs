using System.Net;
using System.Net.ServerSentEvents;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>One connection of a subscription. A passing fault ends it quietly, and any other is thrown.</summary>
internal sealed class StreamConnection(
    Transport transport,
    string target,
    string? lastId,
    CancellationToken cancellation
) : IAsyncDisposable
{
    private readonly Watchdog _watchdog = new(transport.Options, cancellation);
    private HttpResponseMessage? _response;
    private WatchedStream? _body;
    private IAsyncEnumerator<SseItem<object?>>? _blocks;

    /// <summary>The token that it was opened with.</summary>
    public Task<string>? Token { get; private set; }

    public TopicsException? Fault { get; private set; }

    /// <summary>The hub answered 204: every topic is closed and read to its end.</summary>
    public bool NothingLeft => _response?.StatusCode == HttpStatusCode.NoContent;

    /// <summary>The next block, holding a <see cref="TopicEvent"/> or a <see cref="Notice"/>, or null at the end.</summary>
    public async ValueTask<SseItem<object?>?> ReadAsync()
    {
        try
        {
            cancellation.ThrowIfCancellationRequested();
            _blocks ??= await OpenAsync().ConfigureAwait(false);
            if (_blocks is not null && await _blocks.MoveNextAsync().ConfigureAwait(false))
            {
                _body!.OnBlockEnded();
                return _blocks.Current;
            }
        }
        catch (Exception error) when (transport.AsPassing(error) is { } fault)
        {
            Fault = fault;
        }

        return null;
    }

    public async ValueTask DisposeAsync()
    {
        if (_blocks is not null)
        {
            await _blocks.DisposeAsync().ConfigureAwait(false);
        }

        _response?.Dispose();
        _watchdog.Dispose();
    }

    // With envelopes, only notices have names. One that a later hub adds is passed over.
    private static object? Parse(string name, ReadOnlySpan<byte> data) =>
        name switch
        {
            SseParser.EventTypeDefault => Wire.Parse(data, Wire.Default.TopicEvent),
            "topics.open" or "topics.gap" or "topics.closed" or "topics.reconnect" => Wire.Parse(
                data,
                Wire.Default.Notice
            ),
            _ => null,
        };

    private async Task<IAsyncEnumerator<SseItem<object?>>?> OpenAsync()
    {
        (_response, Token) = await transport.SendAsync(Request, _watchdog).ConfigureAwait(false);
        if (NothingLeft)
        {
            return null;
        }

        _body =
            _response.Content.Headers.ContentType?.MediaType == "text/event-stream"
                ? new(await _response.Content.ReadAsStreamAsync(_watchdog.Token).ConfigureAwait(false), _watchdog)
                : throw Faults.Unreadable();
        return SseParser.Create(_body, Parse).EnumerateAsync().GetAsyncEnumerator();
    }

    private HttpRequestMessage Request()
    {
        var request = transport.Request(HttpMethod.Get, target);
        request.Headers.Accept.Add(new("text/event-stream"));
        if (!string.IsNullOrEmpty(lastId))
        {
            // Escaping leaves a real id as it is, and lets a damaged one reach the hub, which reports a gap.
            request.Headers.Add("Last-Event-ID", Uri.EscapeDataString(lastId));
        }

        return request;
    }
}
