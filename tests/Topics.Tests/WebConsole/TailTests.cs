using System.Text.RegularExpressions;
using Microsoft.Playwright;

namespace Topics.Tests.WebConsole;

[Collection<InBrowser>]
public sealed class TailTests(SharedBrowser browser)
{
    [Fact]
    public async Task A_newcomer_sees_an_event_after_one_click()
    {
        await using var hub = await Hub.StartAsync();
        await using var console = await browser.OpenAsync(hub.Url);
        await console.PressAsync("Publish");
        await console.SeeEventsAsync("""{"hello": "world"}""");
        await console.SeeAsync("#topic-list", "1 subscriber · 1 event");
        await console.SeeAsync("#peak", "Peak 1 ");
        Assert.StartsWith("M", await console.Page.GetAttributeAsync("#bars", "d"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Hostile_data_and_names_are_shown_as_text()
    {
        const string Markup = "<img src=x onerror=alert(1)>",
            Topic = "a&amp;b/'$`;";
        string[] data =
        [
            Markup,
            "</code></li><script>alert(1)</script>",
            "x\n\nid: 9\n",
            """{"event": "topics.gap"}""",
            "Å😀\u2028\u202e",
        ];
        await using var hub = await Hub.StartAsync();
        await using var console = await browser.OpenAsync(hub.Url, "topics=" + Uri.EscapeDataString(Topic));
        foreach (var item in data)
        {
            await hub.PublishAsync($"{Uri.EscapeDataString(Topic)}?event={Uri.EscapeDataString(Markup)}", item);
        }

        await console.SeeAllAsync("#rows .name", data.Select(_ => Markup));
        await console.SeeAllAsync("#rows .topic", data.Select(_ => Topic));
        Assert.Equal(data.Reverse(), await console.Page.Locator("#rows .data").AllTextContentsAsync());

        // A refusal quotes what was typed.
        await console.EnterAsync("#view-topics", Markup);
        await console.SeeAsync("#status", $"Refused. The topic name '{Markup}'");
        Assert.Equal(0, await console.Page.Locator("main img, main script").CountAsync());
    }

    [Fact]
    public async Task A_flood_is_counted_whole_but_drawn_within_bounds()
    {
        await using var hub = await Hub.StartAsync("Retention:MaxEvents=30000");
        await using var console = await browser.OpenAsync(hub.Url);
        await console.ConnectedAsync();
        await console.Page.EvaluateAsync(
            """
            () => {
              const rows = document.getElementById("rows");
              window.mostDrawn = 0;
              new MutationObserver((changes) => {
                window.mostDrawn = Math.max(window.mostDrawn, rows.children.length, ...changes.map((change) => change.addedNodes.length));
              }).observe(rows, { childList: true });
            }
            """
        );
        var flood = hub.PublishNumbersAsync("news", 20_000);
        await console.PressAsync("Pause");
        await console.PressAsync("Resume");
        await flood;
        await hub.PublishAsync("news", new string('x', 1 << 20));

        await console.SeeAsync("#totals", "20,001 events, showing the newest 200");
        await console.SeeEventsAsync([.. HubClient.Numbers(19_801, 199), new string('x', 2000)]);
        await console.SeeAsync("#rows .more", "1,046,576 more characters");
        Assert.Equal(200, await console.Page.EvaluateAsync<int>("window.mostDrawn"));
    }

    [Fact]
    public async Task Pause_holds_the_rows_and_loses_nothing()
    {
        await using var hub = await Hub.StartAsync();
        await using var console = await browser.OpenAsync(hub.Url);
        await hub.PublishAsync("news", "before");
        await console.SeeEventsAsync("before");
        await console.PressAsync("Pause");
        await hub.PublishNumbersAsync("news", 2);
        await console.SeeAsync("#totals", "Paused, 2 new events");
        await console.SeeEventsAsync("before");
        await console.PressAsync("Resume");
        await console.SeeEventsAsync("before", "0", "1");
        await console.PressAsync("Clear");
        await console.SeeEventsAsync();
    }

    [Fact]
    public async Task Filters_select_events_and_survive_a_reload()
    {
        const string Wanted = """{"user": {"id": 42}, "tag": "a&b c"}""";
        await using var hub = await Hub.StartAsync();
        await hub.PublishAsync("news?event=other", Wanted);
        await hub.PublishAsync("news?event=paid", """{"user":{"id":42},"tag":"a"}""");
        await hub.PublishAsync("news?event=paid", """{"user":{"id":7},"tag":"a&b c"}""");
        await hub.PublishAsync("news?event=paid", Wanted);
        await using var console = await browser.OpenAsync(hub.Url);
        await console.EnterAsync("#view-events", "paid, shipped");
        await console.SeeAllAsync("#rows .name", ["paid", "paid", "paid"]);
        await console.EnterAsync("#view-where", "user.id:42 & tag:a&b c");
        await console.SeeEventsAsync(Wanted);
        await console.Page.ReloadAsync();
        await console.SeeEventsAsync(Wanted);

        await console.Page.SelectOptionAsync("#view-since", "now");
        await console.ConnectedAsync();
        await hub.PublishAsync("news?event=shipped", Wanted);
        await console.SeeAllAsync("#rows .name", ["shipped"]);
    }

    [Fact]
    public async Task The_list_pages_counts_and_chooses_topics()
    {
        string[] names = [.. Enumerable.Range(100, 300).Select(number => $"t/{number}")];
        await using var hub = await Hub.StartAsync();
        (await hub.SendAsync("POST", "/publish", names.Select(topic => new { topic, data = topic }))).Ok();
        using var other = await hub.SubscribeAsync("t/119");
        await using var console = await browser.OpenAsync(hub.Url, "topics=t/100");
        await console.SeeAllAsync("#topic-list bdi", ["*", .. names[..20]]);
        await console.SeeAsync("#topic-list li:last-child", "1 subscriber · 1 event");
        await console.SeeAllAsync("#topic-list small:empty", []);
        Assert.Equal(
            names[..20],
            console
                .Requests.Select(url => url.Split("/topics/"))
                .Where(parts => parts.Length == 2)
                .Select(parts => parts[1])
                .Distinct()
                .Order()
        );

        await console.PressAsync("Next");
        await console.SeeAllAsync("#topic-list bdi", names[20..40]);
        await console.Page.FillAsync("#prefix", "t/39");
        await console.SeeAllAsync("#topic-list bdi", ["t/*", .. names[^10..]]);
        await console.Page.GetByTitle("Watch only t/390").ClickAsync();
        await console.SeeEventsAsync("t/390");
        await console.Page.GetByLabel("Include t/391").CheckAsync();
        await console.SeeAsync("#totals", "2 events");
        Assert.Equal(["t/390", "t/391"], (await console.Page.Locator("#rows .data").AllTextContentsAsync()).Order());
    }

    [Fact]
    public async Task The_keyboard_alone_publishes_pauses_and_chooses()
    {
        await using var hub = await Hub.StartAsync();
        await hub.PublishAsync("alerts", "old");
        await using var console = await browser.OpenAsync(hub.Url);
        var keys = console.Page.Keyboard;
        Task TabToAsync(string selector, string key = "Tab") =>
            Wait.UntilAsync(
                async () =>
                {
                    await keys.PressAsync(key);
                    return await console.Page.Locator(selector + ":focus-visible").CountAsync() == 1;
                },
                $"the focus is on {selector}"
            );

        await TabToAsync("#pause");
        await keys.PressAsync("Space");
        await TabToAsync("#publish-data");
        await keys.PressAsync("Control+A");
        await keys.TypeAsync("typed");
        await keys.PressAsync("Control+Enter");
        await console.SeeAsync("#totals", "Paused, 1 new event");
        await TabToAsync("#pause", "Shift+Tab");
        await keys.PressAsync("Enter");
        await console.SeeEventsAsync("typed");

        await TabToAsync("#languages input");
        await keys.PressAsync("ArrowRight");
        await console.SeeAsync("#snippet", "new EventSource");
        await console.SeeAllAsync("#topic-list bdi", ["*", "alerts", "news"]);
        await TabToAsync("#topic-list li:nth-child(2) button");
        await keys.PressAsync("Enter");
        await console.SeeEventsAsync("old");

        // The list has been drawn again since, and the focus is where it was.
        await console.SeeAsync("#topic-list button:focus", new Regex("^alerts1 subscriber"));
    }

    [Fact]
    public async Task A_phone_in_the_dark_gets_a_dark_page_that_fits()
    {
        var topic = new string('w', 255);
        await using var hub = await Hub.StartAsync();
        await hub.PublishAsync($"{topic}?event={topic[..128]}", topic);
        await using var console = await browser.OpenAsync(
            hub.Url,
            "topics=" + topic,
            new()
            {
                ViewportSize = new() { Width = 320, Height = 640 },
                ColorScheme = ColorScheme.Dark,
            }
        );
        await console.PressAsync("Publish");
        await console.SeeAsync("#topic-list", "2 events");
        Assert.Equal(
            0,
            await console.Page.EvaluateAsync<int>(
                "Math.max(...[document.documentElement, document.getElementById('tail')].map((box) => box.scrollWidth - box.clientWidth))"
            )
        );

        const string Brightness = @"Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)[0])";
        Assert.InRange(await console.Page.EvaluateAsync<int>(Brightness), 0, 50);
        await console.Page.EmulateMediaAsync(new() { ColorScheme = ColorScheme.Light });
        Assert.InRange(await console.Page.EvaluateAsync<int>(Brightness), 200, 255);
    }
}
