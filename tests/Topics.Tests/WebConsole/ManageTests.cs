using Microsoft.Playwright;

namespace Topics.Tests.WebConsole;

[Collection<InBrowser>]
public sealed class ManageTests(SharedBrowser browser)
{
    [Fact]
    public async Task Closing_ends_the_tail_and_purging_opens_it_again()
    {
        const string Topic = "a&b/é";
        var path = Uri.EscapeDataString(Topic);
        await using var hub = await Hub.StartAsync();
        await hub.PublishAsync(path, "old");
        await using var console = await browser.OpenAsync(hub.Url, "topics=" + path);
        await console.SeeEventsAsync("old");

        await console.PressAsync("Manage " + Topic);
        await console.PressAsync("Close topic");
        await console.SeeAsync("#confirm", $"Close {Topic}?");
        await console.PressAsync("Close it");
        await console.SeeAsync("#manage-summary", "1 event · 3 bytes · closed");
        await console.SeeAsync("#status", "No more events will come");

        await console.PressAsync("Purge topic");
        await console.PressAsync("Purge it");
        await console.SeeAsync("#manage-summary", "0 events · 0 bytes · open");
        await console.PressAsync("Done");
        await console.ConnectedAsync();
        await hub.PublishAsync(path, "new");
        await console.SeeEventsAsync("old", "new");
        await console.SeeAllAsync("#gaps:not(:empty)", []);
    }

    [Fact]
    public async Task Nothing_is_changed_without_a_confirmation_even_after_an_earlier_one()
    {
        await using var hub = await Hub.StartAsync();
        await hub.PublishNumbersAsync("news", 3);
        await using var console = await browser.OpenAsync(hub.Url);
        await console.PressAsync("Manage news");
        await console.EnterAsync("#max-events", "2");
        await console.PressAsync("Set it");
        await console.SeeAsync("#manage-summary", "2 events");

        await console.PressAsync("Purge topic");
        await console.Page.Keyboard.PressAsync("Escape");
        await console.PressAsync("Close topic");
        await console.Page.DispatchEventAsync("#confirm-yes", "click", new { detail = 2 });
        await console.PressAsync("Cancel");

        // The focus starts on Cancel, so a second Enter does no harm.
        await console.EnterAsync("#max-events", "1");
        await console.Page.Keyboard.PressAsync("Enter");
        await console.PressAsync("Done");
        await console.PressAsync("Publish");
        await console.SeeAsync("#publish-result", "Published to news.");
        Assert.Equal(["2", """{"hello": "world"}"""], await hub.StoredAsync("news"));
    }

    [Fact]
    public async Task Retention_starts_from_the_limits_in_force_and_an_empty_field_follows_the_hub()
    {
        await using var hub = await Hub.StartAsync();
        await hub.SendAsync(
            "PUT",
            "/topics/news",
            new
            {
                retention = new
                {
                    maxEvents = 5,
                    maxBytes = 1 << 20,
                    maxAge = "7d",
                },
            }
        );
        await using var console = await browser.OpenAsync(hub.Url);
        await console.PressAsync("Manage news");

        await console.EnterAsync("#max-age", "soon");
        await console.PressAsync("Set it");
        await console.SeeAsync("#manage-result", "Refused. The field maxAge");

        await console.Page.FillAsync("#max-events", "");
        await console.EnterAsync("#max-age", "90m");
        await console.SeeAsync("#confirm", "Most events: the hub's setting. Most bytes: 1MiB. Longest age: 90m.");
        await console.PressAsync("Set it");
        await console.SeeAsync("#manage-result", "The retention is set.");
        Assert.Equal(
            """{"maxEvents":10000,"maxBytes":1048576,"maxAge":"90m"}""",
            (await hub.GetAsync("/topics/news")).GetProperty("retention").GetRawText()
        );
    }

    [Fact]
    public async Task A_publishers_token_can_close_but_not_purge()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        await using var console = await browser.OpenAsync(hub.Url);
        await console.EnterAsync("#token", TestTokens.Mint("subscribe:news publish:news"));
        await console.PressAsync("Manage news");
        await console.SeeAsync("#manage-summary", "Without the admin grant");
        await Assertions.Expect(console.Page.Locator("#max-events")).ToBeDisabledAsync();

        await console.PressAsync("Purge topic");
        await console.PressAsync("Purge it");
        await console.SeeAsync("#manage-result", "lacks the grant admin");
        await console.PressAsync("Close topic");
        await console.PressAsync("Close it");
        await console.SeeAsync("#status", "No more events will come");
    }
}
