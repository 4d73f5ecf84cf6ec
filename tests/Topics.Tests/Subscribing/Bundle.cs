using System.Net;
using System.Text.Json;

namespace Topics.Tests.Subscribing;

/// <summary>The response to <c>POST /subscribe/</c>, line by line.</summary>
internal sealed class Bundle(HttpResponseMessage response, StreamReader reader) : IDisposable
{
    /// <summary>Reads the first line only.</summary>
    public static async Task<Bundle> StartAsync(HubClient hub, string[] targets, params string[] headers)
    {
        var response = await hub.SendRawAsync("POST", "/subscribe/", targets, headers);
        Assert.Equal(HttpStatusCode.OK, response.StatusCode);
        var bundle = new Bundle(response, new StreamReader(await response.Content.ReadAsStreamAsync()));
        Assert.Equal("topics.bundle", (await bundle.NextAsync()).Event);
        return bundle;
    }

    /// <summary>Also reads each part's opening.</summary>
    public static async Task<Bundle> OpenAsync(HubClient hub, params string[] targets)
    {
        var bundle = await StartAsync(hub, targets);
        for (var part = 0; part < targets.Length; part++)
        {
            var opening = await bundle.NextAsync();
            Assert.Equal((part, "topics.open"), (opening.Part, opening.Event));
        }

        return bundle;
    }

    public async Task<Line> NextAsync() =>
        await TryNextAsync() ?? throw new InvalidOperationException("The stream ended.");

    public async Task<List<Line>> NextAsync(int count)
    {
        List<Line> lines = [];
        while (lines.Count < count)
        {
            lines.Add(await NextAsync());
        }

        return lines;
    }

    /// <summary>Leaves out the notice that the bundle is live, unless asked for it.</summary>
    public async Task<Line?> TryNextAsync(bool withLive = false)
    {
        var text = await reader.ReadLineAsync().WaitAsync(Wait.Patience);
        var line = text is null ? null : JsonSerializer.Deserialize<Line>(text, JsonSerializerOptions.Web);
        return line?.Event == "topics.live" && !withLive ? await TryNextAsync() : line;
    }

    public void Dispose()
    {
        reader.Dispose();
        response.Dispose();
    }

    internal sealed record Line(int? Part, string? Topic, string? Id, string Event, string Data);
}
