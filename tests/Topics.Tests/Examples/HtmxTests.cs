using Microsoft.Playwright;
using Topics.Tests.StockClients;

namespace Topics.Tests.Examples;

public sealed class HtmxTests
{
    [Fact]
    public async Task An_order_is_swapped_into_every_page_as_text_and_once_even_after_a_502()
    {
        await using var hub = await Hub.StartAsync("Stream:MaxLifetime=2s", "Stream:Retry=100ms");
        using var example = await Example.StartNpmAsync("htmx", hub);
        await using var browser = await Chromium.StartAsync();
        var (waiter, cook) = (await example.OpenAsync(browser), await example.OpenAsync(browser));

        await OrderAsync(waiter, "<i>Soup</i>");
        await cook.ShowsAsync("li", "<i>Soup</i>");
        await cook.ShowsAsync("[sse-swap=summary]", "Last order: <i>Soup</i>");

        // That ends the cook's EventSource for good, and the extension makes another.
        var refused = new TaskCompletionSource();
        await cook.RouteAsync(
            url => url.StartsWith(hub.Url, StringComparison.Ordinal),
            route => refused.TrySetResult() ? route.FulfillAsync(new() { Status = 502 }) : route.ContinueAsync()
        );
        await refused.Task.WaitAsync(Wait.Patience);
        await OrderAsync(waiter, "Pie");

        await cook.ShowsAsync("li", "Pie", "<i>Soup</i>");
        await waiter.ShowsAsync("li", "Pie", "<i>Soup</i>");
    }

    [Fact]
    public async Task Orders_come_through_a_reload_and_one_placed_during_a_restart_is_shown_once()
    {
        using var hub = await HubProcess.ServeAsync("Stream:Retry=100ms");
        using var example = await Example.StartNpmAsync("htmx", hub);
        await using var browser = await Chromium.StartAsync();
        var page = await example.OpenAsync(browser);
        await OrderAsync(page, "Soup");
        await page.ReloadAsync();
        await page.ShowsAsync("li", "Soup");

        await hub.StopAsync();
        await page.FillAsync("input", "Pie");
        await page.ClickAsync("button");
        await hub.Restart().ReadyAsync();

        await page.ShowsAsync("[sse-swap=summary]", "Last order: Pie");
        await page.ShowsAsync("li", "Pie", "Soup");
    }

    [Fact]
    public async Task The_page_stops_at_a_closed_topic()
    {
        await using var hub = await Hub.StartAsync("Stream:Retry=100ms");
        using var example = await Example.StartNpmAsync("htmx", hub);
        await using var browser = await Chromium.StartAsync();
        await hub.PublishAsync("kitchen?event=order&close=true", "<li>Soup</li>");

        var cook = await WatchedPage.OpenAsync(browser, example.Url);

        await cook.HtmxStopsAsync();
        await cook.Page.ShowsAsync("li", "Soup");
    }

    private static async Task OrderAsync(IPage page, string dish)
    {
        await page.FillAsync("input", dish);
        await page.ClickAsync("button");
        await Wait.UntilAsync(async () => await page.InputValueAsync("input") == "", "the form is cleared");
    }
}
