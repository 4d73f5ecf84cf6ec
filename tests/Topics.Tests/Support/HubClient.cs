using System.Net;
using System.Net.Http.Json;
using System.Text;
using System.Text.Json;

namespace Topics.Tests.Support;

/// <summary>The front door of a running hub, whether it is in this process or another.</summary>
internal class HubClient : IDisposable
{
    public HubClient(string url, HttpMessageHandler? handler = null) =>
        (Url, Http) = (
            url,
            new(handler ?? new SocketsHttpHandler { UseCookies = false, MaxResponseDrainSize = 0 })
            {
                Timeout = Wait.Patience,
            }
        );

    /// <summary>Without a trailing slash.</summary>
    public string Url { get; }

    public int Port => new Uri(Url).Port;

    public HttpClient Http { get; }

    /// <summary>
    /// Sends the path exactly as written. A body is a string, bytes or content; headers are "Name: value".
    /// </summary>
    public Task<HttpResponseMessage> SendRawAsync(
        string method,
        string path,
        object? body = null,
        params string[] headers
    )
    {
        var request = new HttpRequestMessage(
            new(method),
            new Uri(Url + path, new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true })
        )
        {
            Version = Http.DefaultRequestVersion,
            VersionPolicy = Http.DefaultVersionPolicy,
            Content = body switch
            {
                null => null,
                string text => new ByteArrayContent(Encoding.UTF8.GetBytes(text)),
                byte[] bytes => new ByteArrayContent(bytes),
                _ => body as HttpContent ?? JsonContent.Create(body),
            },
        };
        foreach (var header in headers.Select(line => line.Split(": ", 2)))
        {
            Assert.True(
                request.Headers.TryAddWithoutValidation(header[0], header[1])
                    || request.Content!.Headers.TryAddWithoutValidation(header[0], header[1])
            );
        }

        return Http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
    }

    public async Task<Reply> SendAsync(string method, string path, object? body = null, params string[] headers) =>
        await Reply.ReadAsync(await SendRawAsync(method, path, body, headers));

    /// <summary>Expects 200.</summary>
    public async Task<JsonElement> GetAsync(string path, params string[] headers) =>
        (await SendAsync("GET", path, null, headers)).Ok();

    /// <summary>Expects 200, and returns the id. The target is a topic with an optional query.</summary>
    public async Task<string> PublishAsync(string target, object body, params string[] headers) =>
        (await SendAsync("POST", "/publish/" + target, body, headers)).Ok().Text("id");

    /// <summary>Retries with one key until the hub takes the event, and returns its id.</summary>
    public async Task<string> PublishEventuallyAsync(string topic, string data)
    {
        var key = $"Idempotency-Key: {Guid.NewGuid()}";
        Reply? reply = null;
        await Wait.UntilAsync(
            async () =>
            {
                reply = await SendAsync("POST", "/publish/" + topic, data, key);
                return reply.Status != HttpStatusCode.ServiceUnavailable;
            },
            "publishing works again"
        );
        return reply!.Ok().Text("id");
    }

    /// <summary>Publishes "0", "1" and so on, and returns their ids.</summary>
    public async Task<string[]> PublishNumbersAsync(string topic, int count, int from = 0)
    {
        List<string> ids = [];
        foreach (var chunk in Numbers(from, count).Chunk(1000))
        {
            ids.AddRange(
                (await SendAsync("POST", "/publish", chunk.Select(data => new { topic, data })))
                    .Ok()
                    .EnumerateArray()
                    .Select(item => item.Text("id"))
            );
        }

        return [.. ids];
    }

    /// <summary>Opens a stream and reads its opening notice.</summary>
    public async Task<EventStream> SubscribeAsync(string target, string? lastEventId = null, params string[] headers)
    {
        var stream = await EventStream.OpenAsync(
            await SendRawAsync(
                "GET",
                "/subscribe/" + target,
                null,
                lastEventId is null ? headers : [.. headers, "Last-Event-ID: " + lastEventId]
            )
        );
        await stream.NoticeAsync("topics.open");
        return stream;
    }

    /// <summary>The data of the events that a topic keeps, up to a thousand.</summary>
    public async Task<string[]> StoredAsync(string topic, params string[] headers) =>
        [
            .. (await GetAsync($"/history/{topic}?limit=1000", headers))
                .GetProperty("events")
                .EnumerateArray()
                .Select(item => item.Text("data")),
        ];

    public async Task<int> SubscribersAsync(string topic, params string[] headers) =>
        (await GetAsync("/topics/" + topic, headers)).GetProperty("subscribers").GetInt32();

    /// <summary>
    /// The sum of a metric over its labels. Only a hub with a process of its own has metrics of its own.
    /// </summary>
    public async Task<double> MetricAsync(string name) =>
        (await SendAsync("GET", "/metrics"))
            .Body.Split('\n')
            .Where(line =>
                line.StartsWith(name + "{", StringComparison.Ordinal)
                || line.StartsWith(name + " ", StringComparison.Ordinal)
            )
            .Sum(line =>
                double.Parse(
                    line[(line.Contains('}') ? line.LastIndexOf('}') + 1 : name.Length)..].Trim().Split(' ')[0],
                    System.Globalization.CultureInfo.InvariantCulture
                )
            );

    public Task MetricBecomesAsync(string name, double value) =>
        Wait.UntilAsync(async () => await MetricAsync(name) == value, $"{name} is {value}");

    public Task ReadinessBecomesAsync(string body) =>
        Wait.UntilAsync(async () => (await SendAsync("GET", "/readyz")).Body == body + "\n", $"/readyz says: {body}");

    public async Task<bool> IsReadyAsync()
    {
        try
        {
            return (await SendAsync("GET", "/readyz")).Status == HttpStatusCode.OK;
        }
        catch (HttpRequestException)
        {
            return false;
        }
    }

    public static string[] Numbers(int from, int count) =>
        [.. Enumerable.Range(from, count).Select(number => $"{number}")];

    public virtual void Dispose() => Http.Dispose();
}
