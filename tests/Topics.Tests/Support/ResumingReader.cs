using System.Text.Json;

namespace Topics.Tests.Support;

/// <summary>Reads as a browser does: when its stream ends or is cut, it comes back with its last id.</summary>
internal sealed class ResumingReader(HubClient hub, string target, string lastId) : IDisposable
{
    private EventStream? _stream;

    public string LastId { get; private set; } = lastId;

    public static async Task<ResumingReader> OpenAsync(HubClient hub, string target)
    {
        var stream = await hub.SubscribeAsync(target);
        return new ResumingReader(hub, target, stream.LastId) { _stream = stream };
    }

    /// <summary>The next event's data, or a gap as "topic gap: reason".</summary>
    public async Task<string> NextAsync()
    {
        string? next = null;
        await Wait.UntilAsync(async () => (next = await TryNextAsync()) is not null, "the stream goes on");
        return next!;
    }

    public async Task ExpectAsync(params string[] expected)
    {
        foreach (var item in expected)
        {
            Assert.Equal(item, await NextAsync());
        }
    }

    /// <summary>Closes the stream. The next read opens another.</summary>
    public void Dispose()
    {
        _stream?.Dispose();
        _stream = null;
    }

    private async Task<string?> TryNextAsync()
    {
        try
        {
            _stream ??= await EventStream.OpenAsync(
                await hub.SendRawAsync("GET", "/subscribe/" + target, null, "Last-Event-ID: " + LastId)
            );
            while (await _stream.TryNextAsync() is { } item)
            {
                LastId = item.EventId ?? LastId;
                if (item.EventType == "topics.gap")
                {
                    var gap = JsonElement.Parse(item.Data);
                    return $"{gap.Text("topic")} gap: {gap.Text("reason")}";
                }

                if (item.EventType == "message")
                {
                    return item.Data;
                }
            }
        }
        catch (Exception error) when (error is HttpRequestException or IOException)
        {
            // The hub is down or has cut the stream.
        }

        Dispose();
        return null;
    }
}
