using System.Net;
using Microsoft.Playwright;

namespace Topics.Tests.Examples;

public sealed class LiveBoardTests
{
    // Far more than the example's own ticker publishes during a restart.
    private const int FurthestBehind = 1000;

    // The ticker leaves these topics alone.
    private const string Teas = "tr[id^='prices/tea/'] td";
    private const string Status = "[role=status]";

    [Fact]
    public async Task The_board_comes_through_a_reload_and_a_restart_and_starts_again_only_when_it_is_too_far_behind()
    {
        using var hub = await HubProcess.ServeAsync(
            "Retention:Rules:prices:Topics=prices/*",
            "Retention:Rules:prices:MaxEvents=1",
            $"Retention:MaxEvents={FurthestBehind}",
            "Stream:Retry=100ms"
        );
        await hub.PublishAsync("prices/tea/green", "1");
        await hub.PublishAsync("prices/tea/green", "2");
        await hub.PublishAsync("prices/tea/white", "3");
        using var example = await Example.StartNpmAsync("live-board", hub);
        await using var browser = await Chromium.StartAsync();
        var page = await example.OpenAsync(browser);
        await page.ShowsAsync(Teas, "tea/green", "2", "tea/white", "3");
        await page.ReloadAsync();
        await page.ShowsAsync(Teas, "tea/green", "2", "tea/white", "3");
        var firstRow = await page.Locator("tr[id='prices/tea/green']").ElementHandleAsync();

        await RestartUnseenAsync(hub, page);
        await hub.PublishAsync("prices/tea/green", "4");
        await hub.PublishAsync("prices/tea/green", "5");
        await hub.PublishAsync("prices/tea/black", "<b>6</b>");
        await page.Context.SetOfflineAsync(false);
        await page.ShowsAsync(Teas, "tea/black", "<b>6</b>", "tea/green", "5", "tea/white", "3");
        await page.ShowsAsync(Status, "Live");
        Assert.True(await firstRow.EvaluateAsync<bool>("row => row.isConnected"), "A topic's gap emptied the board.");

        // No resume reaches back to the change of white, so only a new start can show it.
        await RestartUnseenAsync(hub, page);
        await hub.PublishAsync("prices/tea/white", "7");
        Assert.Equal(HttpStatusCode.NoContent, (await hub.SendAsync("DELETE", "/topics/prices/tea/black")).Status);
        await hub.PublishNumbersAsync("prices/tea/green", FurthestBehind + 1);
        await page.Context.SetOfflineAsync(false);
        await page.ShowsAsync(Teas, "tea/green", $"{FurthestBehind}", "tea/white", "7");

        var coffee = page.Locator("tr[id='prices/coffee']");
        var before = await coffee.TextContentAsync();
        await Wait.UntilAsync(async () => await coffee.TextContentAsync() != before, "the ticker moves a price");
    }

    // The page is left offline, so that it misses what is published next.
    private static async Task RestartUnseenAsync(HubProcess hub, IPage page)
    {
        await hub.StopAsync();
        await page.ShowsAsync(Status, "Reconnecting…");
        await page.Context.SetOfflineAsync(true);
        await hub.Restart().ReadyAsync();
    }
}
