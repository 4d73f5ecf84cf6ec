using Topics.Tests.Overview;

namespace Topics.Tests.WebConsole;

[Collection<InBrowser>]
public sealed class ManyTabsTests(SharedBrowser browser)
{
    // Chromium opens at most six connections to one host.
    private const int Tabs = 8;

    [Fact]
    public async Task More_tabs_than_connections_each_tail_their_own_topic_and_outlive_the_first()
    {
        await using var hub = await Hub.StartAsync();
        await using var profile = await browser.NewProfileAsync();
        List<ConsolePage> tabs = [];
        foreach (var number in HubClient.Numbers(0, Tabs))
        {
            await hub.PublishAsync("t/" + number, "before " + number);
            tabs.Add(await ConsolePage.OpenAsync(await profile.NewPageAsync(), hub.Url, "topics=t/" + number));
            await tabs[^1].SeeEventsAsync("before " + number);
        }

        await hub.ClusterAsync(
            cluster => cluster.Nodes("gateways")[0].GetProperty("streams").GetInt32() == 1,
            "one stream serves all"
        );
        await tabs[^1].PressAsync("Publish");
        await tabs[^1].SeeAsync("#publish-result", "Published to t/7.");
        await tabs[^1].DisposeAsync();

        // The first tab holds the connection.
        await tabs[0].DisposeAsync();
        for (var number = 1; number < Tabs - 1; number++)
        {
            await hub.PublishAsync($"t/{number}", "after");
            await tabs[number].SeeEventsAsync($"before {number}", "after");
            await tabs[number].ConnectedAsync();
            await tabs[number].DisposeAsync();
        }
    }
}
