using System.Net;
using Microsoft.Playwright;
using Topics.Tests.Examples;

namespace Topics.Tests.StockClients;

public sealed class PageClientTests
{
    private const string Status = "[role=status]";

    [Fact]
    public async Task Every_page_shows_each_event_once_across_lifetimes_a_restart_and_a_reload_and_stops_at_the_close()
    {
        using var hub = await HubProcess.ServeAsync("Stream:MaxLifetime=1s", "Stream:Retry=100ms");
        using var site = await Example.StartNpmAsync("stock-clients", hub);
        await using var browser = await Chromium.StartAsync();
        var fetchEventSource = await WatchedPage.OpenAsync(browser, site.Url + "/fetch-event-source");
        var htmx = await WatchedPage.OpenAsync(browser, site.Url + "/htmx");
        var turbo = await WatchedPage.OpenAsync(browser, site.Url + "/turbo");
        WatchedPage[] pages = [fetchEventSource, htmx, turbo];

        await PublishToEveryPageAsync(hub, "one");
        await ShowAsync(pages, "one");

        await Task.WhenAll(pages.Select(page => page.ReconnectsAsync()));
        await PublishToEveryPageAsync(hub, "two");
        await ShowAsync(pages, "one", "two");

        // While the pages are offline they cannot reconnect, so they must catch up on the next event.
        hub.Process.Terminate();
        await hub.Process.ExitAsync();
        await Task.WhenAll(pages.Select(page => page.Page.Context.SetOfflineAsync(true)));
        await hub.Restart().ReadyAsync();
        await PublishToEveryPageAsync(hub, "three");
        await Task.WhenAll(pages.Select(page => page.Page.Context.SetOfflineAsync(false)));
        await ShowAsync(pages, "one", "two", "three");

        await Task.WhenAll(pages.Select(page => page.Page.ReloadAsync()));
        await ShowAsync(pages, "one", "two", "three");

        await PublishToEveryPageAsync(hub, "four", "?close=true");
        await fetchEventSource.Page.ShowsAsync(Status, "Closed");
        await htmx.HtmxStopsAsync();
        await turbo.EventSourceClosesAsync();
        Assert.Equal(HttpStatusCode.NoContent, turbo.Statuses[^1]);
        await ShowAsync(pages, "one", "two", "three", "four");
    }

    [Fact]
    public async Task After_a_502_htmx_and_fetch_event_source_resume_and_Turbo_gives_up()
    {
        await using var hub = await Hub.StartAsync("Stream:MaxLifetime=1s", "Stream:Retry=100ms");
        using var site = await Example.StartNpmAsync("stock-clients", hub);
        await using var browser = await Chromium.StartAsync();
        var fetchEventSource = await WatchedPage.OpenAsync(browser, site.Url + "/fetch-event-source");
        var htmx = await WatchedPage.OpenAsync(browser, site.Url + "/htmx");
        var turbo = await WatchedPage.OpenAsync(browser, site.Url + "/turbo");
        WatchedPage[] pages = [fetchEventSource, htmx, turbo];
        await PublishToEveryPageAsync(hub, "one");
        await ShowAsync(pages, "one");

        await Task.WhenAll(pages.Select(page => page.GetsBadGatewayAsync()));
        await PublishToEveryPageAsync(hub, "two");

        await ShowAsync([fetchEventSource, htmx], "one", "two");
        await turbo.EventSourceClosesAsync();
        await ShowAsync([turbo], "one");
    }

    [Fact]
    public async Task A_page_that_opens_on_a_closed_topic_shows_it_once_and_stops()
    {
        await using var hub = await Hub.StartAsync("Stream:Retry=100ms");
        using var site = await Example.StartNpmAsync("stock-clients", hub);
        await using var browser = await Chromium.StartAsync();
        await PublishToEveryPageAsync(hub, "one", "?close=true");

        var htmx = await WatchedPage.OpenAsync(browser, site.Url + "/htmx");
        await htmx.HtmxStopsAsync();
        await ShowAsync([htmx], "one");

        var fetchEventSource = await WatchedPage.OpenAsync(browser, site.Url + "/fetch-event-source");
        await fetchEventSource.Page.ShowsAsync(Status, "Closed");
        await ShowAsync([fetchEventSource], "one");

        // A connection that broke just after topics.closed comes back with that notice's id.
        using var stream = await hub.SubscribeAsync("news?since=now");
        await stream.NoticeAsync("topics.closed");
        await fetchEventSource.ReloadAfterAsync(stream.LastId);
        await fetchEventSource.Page.ShowsAsync(Status, "Closed");
        Assert.Equal(HttpStatusCode.NoContent, fetchEventSource.Statuses[^1]);
    }

    [Fact]
    public async Task Fetch_event_source_reports_a_refusal_and_does_not_retry_it()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        using var site = await Example.StartNpmAsync("stock-clients", hub);
        await using var browser = await Chromium.StartAsync();

        var fetchEventSource = await WatchedPage.OpenAsync(browser, site.Url + "/fetch-event-source");

        await fetchEventSource
            .Page.Locator(Status, new PageLocatorOptions { HasText = "token_required" })
            .WaitForAsync();
        Assert.Equal([HttpStatusCode.Unauthorized], fetchEventSource.Statuses);
    }

    private static async Task PublishToEveryPageAsync(HubClient hub, string text, string query = "")
    {
        var item = $"<li>{text}</li>";
        var turboStream =
            $"""<turbo-stream action="append" target="comments"><template>{item}</template></turbo-stream>""";
        await hub.PublishAsync("news" + query, text);
        await hub.PublishAsync("orders" + query, item);
        await hub.PublishAsync("comments" + query, turboStream);
    }

    private static Task ShowAsync(WatchedPage[] pages, params string[] items) =>
        Task.WhenAll(pages.Select(page => page.Page.ShowsAsync("li", items)));
}
