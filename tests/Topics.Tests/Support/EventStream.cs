using System.Net;
using System.Net.ServerSentEvents;
using System.Text.Json;

namespace Topics.Tests.Support;

/// <summary>A stream as a conforming parser reads it.</summary>
internal sealed class EventStream(HttpResponseMessage response, SseParser<string> parser) : IDisposable
{
    private readonly IAsyncEnumerator<SseItem<string>> _items = parser.EnumerateAsync().GetAsyncEnumerator();

    public HttpResponseMessage Response => response;

    /// <summary>What a browser would send on reconnecting.</summary>
    public string LastId { get; private set; } = "";

    public TimeSpan Retry => parser.ReconnectionInterval;

    public static async Task<EventStream> OpenAsync(HttpResponseMessage response)
    {
        Assert.True(
            response.StatusCode == HttpStatusCode.OK,
            response.IsSuccessStatusCode ? $"{response.StatusCode}" : await response.Content.ReadAsStringAsync()
        );
        return new(response, SseParser.Create(await response.Content.ReadAsStreamAsync()));
    }

    /// <summary>Null at the end of the stream.</summary>
    public async Task<SseItem<string>?> TryNextAsync(TimeSpan? patience = null)
    {
        if (!await _items.MoveNextAsync().AsTask().WaitAsync(patience ?? Wait.Patience))
        {
            return null;
        }

        LastId = _items.Current.EventId ?? LastId;
        return _items.Current;
    }

    public async Task<SseItem<string>> NextAsync() =>
        await TryNextAsync() ?? throw new InvalidOperationException("The stream ended.");

    /// <summary>The data of the next events, none of which may be a notice.</summary>
    public async Task<string[]> DataAsync(int count)
    {
        var data = new string[count];
        for (var index = 0; index < count; index++)
        {
            var item = await NextAsync();
            Assert.False(
                item.EventType.StartsWith("topics.", StringComparison.Ordinal),
                $"Event {index} is {item.EventType} {item.Data}"
            );
            data[index] = item.Data;
        }

        return data;
    }

    public async Task ExpectAsync(params string[] data) => Assert.Equal(data, await DataAsync(data.Length));

    public async Task<JsonElement> NoticeAsync(string name)
    {
        var item = await NextAsync();
        Assert.True(
            item.EventType == name,
            $"Expected {name}, but got {item.EventType} {item.Data[..Math.Min(item.Data.Length, 200)]}"
        );
        return JsonElement.Parse(item.Data);
    }

    public async Task ExpectGapAsync(string reason) =>
        Assert.Equal(reason, (await NoticeAsync("topics.gap")).Text("reason"));

    /// <summary>Expects <c>topics.reconnect</c> and then the end.</summary>
    public async Task ExpectFarewellAsync(string reason)
    {
        Assert.Equal(reason, (await NoticeAsync("topics.reconnect")).Text("reason"));
        Assert.Null(await TryNextAsync());
    }

    public void Dispose() => response.Dispose();
}
