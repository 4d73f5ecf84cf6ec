namespace Topics.Tests.WebConsole;

[Collection<InBrowser>]
public sealed class PatternTailTests(SharedBrowser browser)
{
    [Fact]
    public async Task All_topics_are_offered_first_but_followed_only_when_asked_and_a_closing_does_not_stop_them()
    {
        await using var hub = await Hub.StartAsync();
        await hub.PublishAsync("orders/eu", "old");
        await using var console = await browser.OpenAsync(hub.Url);
        await console.ConnectedAsync();
        await console.SeeAllAsync("#topic-list bdi", ["*", "news", "orders/eu"]);
        Assert.Contains(console.Bodies, body => body.Contains("news", StringComparison.Ordinal));
        Assert.DoesNotContain(console.Bodies, body => body.Contains('*', StringComparison.Ordinal));

        await console.PressAsync("* All topics");
        await console.SeeEventsAsync("old");
        await hub.PublishAsync("jobs/1?close=true", "last");
        await console.SeeAsync("#rows .notice", "jobs/1 was closed.");
        await console.PressAsync("Publish");
        await console.SeeAsync("#publish-result", "Published to news.");
        await console.SeeAllAsync("#rows .topic", ["news", "jobs/1", "orders/eu"]);
        await console.SeeAllAsync("#topic-list .covered bdi", ["*", "jobs/1", "news", "orders/eu"]);
        await console.ConnectedAsync();
    }

    [Fact]
    public async Task Publishing_snippets_and_members_use_a_topic_below_the_pattern()
    {
        await using var hub = await Hub.StartAsync("Presence:Topics=rooms/*");
        await hub.PublishAsync("rooms/1", "old");
        using var ann = await hub.SubscribeAsync("rooms/1?as=ann");
        await using var console = await browser.OpenAsync(hub.Url);
        await console.Page.FillAsync("#prefix", "rooms/*");
        await console.PressAsync("rooms/* All topics below rooms/");
        await console.SeeEventsAsync("old");
        await console.PressAsync("Publish");
        await console.SeeAllAsync("#rows .topic", ["rooms/test", "rooms/1"]);
        await console.EnterAsync("#publish-topic", "rooms/*");
        await console.SeeAsync("#publish-result", "not to a pattern");

        await console.SeeAsync("#snippet", "/subscribe/rooms/*?envelope=true'");
        await console.SeeAsync("#snippet", "/publish/rooms/test'");
        Assert.Contains("""event["topic"]""", await console.SnippetAsync("Python"), StringComparison.Ordinal);

        await console.Page.GetByLabel("Include rooms/1").CheckAsync();
        await console.SeeAllAsync("#members li bdi", ["ann"]);
        await console.SeeAllAsync("#rows .topic", ["rooms/test", "rooms/1"]);
        Assert.DoesNotContain(console.Requests, url => url.EndsWith("/topics/rooms/*", StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_gap_names_its_topic_or_else_the_pattern()
    {
        await using var hub = await Hub.StartAsync(
            "Retention:MaxEvents=5",
            "Retention:Rules:prices:Topics=prices/*",
            "Retention:Rules:prices:MaxEvents=1"
        );
        await using var proxy = await PrefixProxy.StartAsync(hub);
        await using var console = await browser.OpenAsync(proxy.Url, "topics=prices/*");
        async Task MissAsync(int events)
        {
            await console.ConnectedAsync();
            await console.PressAsync("Clear");
            proxy.Cut();
            await console.SeeAsync("#status", "Reconnecting");
            await hub.PublishNumbersAsync("prices/tea", events);
            proxy.Mend();
        }

        await MissAsync(3);
        await console.SeeEventsAsync("2");
        await console.SeeAsync("#rows .warning", "Events on prices/tea were missed");

        await MissAsync(10);
        await console.SeeEventsAsync("9");
        await console.SeeAsync("#rows", "Events on topics that match prices/* were missed");
    }

    [Fact]
    public async Task A_token_that_does_not_cover_a_pattern_is_told_what_it_does_cover()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        await hub.PublishAsync("orders/eu", "mine", TestTokens.Bearer("admin"));
        await using var console = await browser.OpenAsync(hub.Url, "topics=*");
        await console.SeeAsync("#status", "needs a token");
        await console.EnterAsync("#token", TestTokens.Mint("subscribe:orders/* publish:jobs subscribe:news"));
        await console.SeeAsync("#status", "lacks the grant subscribe:*");
        await console.SeeAsync("#status", "what this token covers: orders/*, news");

        await console.EnterAsync("#view-topics", "orders/*, news");
        await console.SeeEventsAsync("mine");
    }
}
