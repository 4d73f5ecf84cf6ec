namespace Topics.Tests.Subscribing;

public sealed class BrowserTests
{
    [Fact]
    public async Task A_plain_EventSource_resumes_across_cuts_and_stops_for_good_at_the_close()
    {
        await using var browser = await Chromium.StartAsync();
        await using var hub = await Hub.StartAsync("Stream:Retry=20ms");
        using var proxy = new CuttingProxy(hub.Port, bytes: 1500);
        var page = await browser.NewPageAsync();
        await page.GotoAsync(hub.Url + "/healthz");
        await page.EvaluateAsync(
            """
            url => {
              window.seen = [];
              window.source = new EventSource(url);
              source.onmessage = event => seen.push(event.data);
              for (const name of ["topics.gap", "topics.closed"]) source.addEventListener(name, () => seen.push(name));
              return new Promise(opened => source.addEventListener("topics.open", () => opened()));
            }
            """,
            proxy.Url + "/subscribe/job"
        );

        var numbers = HubClient.Numbers(0, 200);
        foreach (var number in numbers)
        {
            await hub.PublishAsync("job", number);
        }

        (await hub.SendAsync("POST", "/close/job")).Ok();
        await page.WaitForFunctionAsync("source.readyState === EventSource.CLOSED");
        Assert.Equal(numbers.Append("topics.closed"), await page.EvaluateAsync<string[]>("seen"));
        Assert.True(proxy.Connections > 5, "the stream was cut several times");
    }
}
