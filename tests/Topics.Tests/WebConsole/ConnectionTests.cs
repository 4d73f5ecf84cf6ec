namespace Topics.Tests.WebConsole;

[Collection<InBrowser>]
public sealed class ConnectionTests(SharedBrowser browser)
{
    [Fact]
    public async Task Under_a_proxys_prefix_it_resumes_after_a_cut_with_each_event_once()
    {
        await using var hub = await Hub.StartAsync();
        await using var proxy = await PrefixProxy.StartAsync(hub);
        await using var console = await browser.OpenAsync(proxy.Url);
        await console.Page.FillAsync("#publish-data", "before");
        await console.PressAsync("Publish");
        await console.SeeEventsAsync("before");
        Assert.Contains(proxy.Url + "/subscribe/news", await console.SnippetAsync("curl"), StringComparison.Ordinal);

        proxy.Cut();
        await console.SeeAsync("#status", "Reconnecting");
        await console.SeeAsync("#cluster-problem", "status 502");
        await hub.PublishAsync("news", "meanwhile");
        proxy.Mend();
        await console.SeeEventsAsync("before", "meanwhile");
        await console.SeeAsync("#rows .notice", "resumed");
        await console.ConnectedAsync();
    }

    [Fact]
    public async Task A_gap_is_told_and_outlasts_the_rows_that_follow()
    {
        await using var hub = await Hub.StartAsync("Retention:MaxEvents=3");
        await using var proxy = await PrefixProxy.StartAsync(hub);
        await using var console = await browser.OpenAsync(proxy.Url);
        await console.ConnectedAsync();
        proxy.Cut();
        await Wait.UntilAsync(async () => await hub.SubscribersAsync("news") == 0, "the stream is gone");
        await hub.PublishNumbersAsync("news", 10);
        proxy.Mend();
        await console.SeeEventsAsync("7", "8", "9");
        await console.SeeAsync("#rows .warning", "Events on news were missed");

        await hub.PublishNumbersAsync("news", 300);
        await console.SeeAllAsync("#rows .warning", []);
        await console.SeeAsync("#gaps", "1 gap");
    }

    [Fact]
    public async Task A_silent_connection_is_replaced()
    {
        await using var hub = await Hub.StartAsync("Stream:Heartbeat=10m");
        await using var console = await browser.OpenAsync(hub.Url);
        await console.Page.Clock.InstallAsync();
        await console.Page.ReloadAsync();
        await console.ConnectedAsync();
        await console.Page.Clock.FastForwardAsync("21:00");
        await console.SeeAsync("#rows .notice", "resumed");
    }

    [Fact]
    public async Task A_closed_topic_and_a_shutdown_are_told()
    {
        await using var hub = await Hub.StartAsync();
        await using var console = await browser.OpenAsync(hub.Url);
        await console.ConnectedAsync();
        await hub.PublishAsync("news?close=true", "last");
        await console.SeeAsync("#rows .notice", "news was closed.");
        await console.SeeAsync("#status", "No more events will come");
        await console.PressAsync("Publish");
        await console.SeeAsync("#publish-result", "Refused. The topic news is closed.");

        await console.EnterAsync("#view-topics", "other");
        await console.ConnectedAsync();
        hub.Drain();
        await console.SeeAsync("#status", "shutting down");
    }

    [Fact]
    public async Task A_topic_that_is_already_closed_is_told_and_stays_so_when_the_token_changes()
    {
        await using var hub = await Hub.StartAsync();
        await hub.PublishAsync("news?close=true", "last");
        await using var console = await browser.OpenAsync(hub.Url, "since=now");
        await console.SeeAsync("#status", "No more events will come");

        await console.PressAsync("Add token");
        await console.EnterAsync("#token", "ignored");
        await console.SeeAsync("#status", "No more events will come");
    }

    [Fact]
    public async Task The_chart_goes_by_the_hubs_clock()
    {
        await using var hub = await Hub.StartAsync();
        await using var console = await browser.OpenAsync(hub.Url);
        await console.Page.Clock.InstallAsync(new() { TimeDate = DateTime.UtcNow.AddHours(3) });
        await console.Page.ReloadAsync();
        await console.SeeAsync("#topic-list", "1 subscriber");
        await console.PressAsync("Publish");
        await console.SeeAsync("#peak", "Peak 1 ");
    }

    [Fact]
    public async Task Bad_input_is_refused_with_its_cause()
    {
        await using var hub = await Hub.StartAsync();
        await using var console = await browser.OpenAsync(hub.Url, "where=nonsense");
        await console.SeeAsync("#status", "Refused. The parameter where is 'nonsense'");

        // A browser would turn this into POST /close/news.
        await console.EnterAsync("#publish-topic", "../close/news");
        await console.SeeAsync("#publish-result", "Refused. A topic name may not have a segment");
        Assert.False((await hub.GetAsync("/topics/news")).GetProperty("closed").GetBoolean());
        await console.EnterAsync("#publish-topic", "elsewhere");
        await console.SeeAsync("#publish-result", "Published to elsewhere, which the tail is not watching.");
    }

    [Fact]
    public async Task A_token_without_admin_tails_and_publishes_and_stays_out_of_sight()
    {
        var token = TestTokens.Mint("subscribe:news publish:news");
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        await using var console = await browser.OpenAsync(hub.Url);
        await console.SeeAsync("#status", "needs a token");
        await console.EnterAsync("#token", "not-a-token");
        await console.SeeAsync("#status", "not a well-formed JWT");
        await console.EnterAsync("#token", token);
        await console.PressAsync("Publish");
        await console.SeeEventsAsync("""{"hello": "world"}""");
        await console.SeeAsync("#directory-note", "admin grant");
        foreach (var language in new[] { "curl", "EventSource", "Python", "C#" })
        {
            var snippet = await console.SnippetAsync(language);
            Assert.Contains("topics_token", snippet, StringComparison.OrdinalIgnoreCase);
            Assert.DoesNotContain(token, snippet, StringComparison.Ordinal);
        }

        await console.Page.ReloadAsync();
        await console.ConnectedAsync();
        await console.EnterAsync("#view-topics", "secret");
        await console.SeeAsync("#status", "lacks the grant subscribe:secret");
        Assert.All(console.Requests.Append(console.Page.Url), url =>
            Assert.DoesNotContain(token, url, StringComparison.Ordinal)
        );

        await console.PressAsync("Change token");
        await console.EnterAsync("#token", "Bearer " + TestTokens.Mint("admin"));
        await console.SeeAllAsync("#topic-list bdi", ["*", "news", "secret"]);
        await console.PressAsync("Change token");
        await console.PressAsync("Forget");
        await console.SeeAllAsync("#topic-list bdi", ["*", "secret"]);
        await console.Page.ReloadAsync();
        await console.SeeAsync("#status", "needs a token");
    }

    [Fact]
    public async Task After_a_token_expires_a_new_one_resumes_the_stream()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        await using var console = await browser.OpenAsync(hub.Url, "since=now");
        await console.SeeAsync("#status", "needs a token");
        await console.EnterAsync("#token", TestTokens.Mint("subscribe:news"));
        await console.ConnectedAsync();
        await console.PressAsync("Change token");
        await console.EnterAsync(
            "#token",
            TestTokens.Mint("subscribe:news", null, ("exp", DateTimeOffset.UtcNow.AddSeconds(2).ToUnixTimeSeconds()))
        );
        await console.SeeAsync("#status", "The token has expired.");

        await hub.PublishAsync("news", "meanwhile", TestTokens.Bearer("publish:news"));
        await console.EnterAsync("#token", TestTokens.Mint("subscribe:news"));
        await console.SeeEventsAsync("meanwhile");
    }
}
