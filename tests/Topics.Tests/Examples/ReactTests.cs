using System.Net;
using Microsoft.Playwright;
using Topics.Tests.Users;

namespace Topics.Tests.Examples;

public sealed class ReactTests
{
    private const string Online = "#online li";
    private const string Notifications = "#notifications li span";
    private const string Status = "[role=status]";

    private static readonly string[] Settings = [TestTokens.Setting, "Presence:Topics=online", "Stream:Retry=100ms"];

    [Fact]
    public async Task Seven_tabs_get_their_own_notifications_once_through_a_reload_and_a_restart()
    {
        using var hub = await HubProcess.ServeAsync([.. Settings, "Presence:Grace=1s"]);
        using var example = await Example.StartNpmAsync("react", hub);
        await using var browser = await Chromium.StartAsync();
        var ann = await SignInAsync(example, browser, "ann");
        var bob = await SignInAsync(example, browser, "bob");
        List<IPage> tabs = [ann];
        while (tabs.Count < 7)
        {
            tabs.Add(await ann.Context.RunAndWaitForPageAsync(() => ann.EvaluateAsync("open('/', '', 'noopener')")));
        }

        await NotifyAsync(bob, "ann", "<b>One</b>");
        await ShowAsync(tabs, Notifications, "bob: <b>One</b>");
        await ShowAsync([.. tabs, bob], Online, "ann", "bob");

        await ann.ReloadAsync();
        await ann.ShowsAsync(Notifications, "bob: <b>One</b>");

        hub.Process.Kill();
        await ann.ShowsAsync(Status, "Connecting…");
        await NotifyAsync(bob, "ann", "Two");
        await hub.Restart().ReadyAsync();
        await ShowAsync(tabs, Notifications, "bob: Two", "bob: <b>One</b>");

        await NotifyAsync(tabs[^1], "bob", "Three");
        await bob.ShowsAsync(Notifications, "ann: Three");
        await ShowAsync([.. tabs, bob], Online, "ann", "bob");

        await bob.ClickAsync("text=Sign out");
        await ShowAsync(tabs, Online, "ann");
    }

    [Fact]
    public async Task A_page_renews_its_token_even_after_a_failed_fetch_until_its_user_signs_out()
    {
        await using var hub = await Hub.StartAsync(Settings);
        using var example = await Example.StartNpmAsync("react", hub, "TOKEN_LIFETIME=2s");
        await using var browser = await Chromium.StartAsync();
        var ann = await SignInAsync(example, browser, "ann");
        await ann.ShowsAsync(Status, "Live");

        var failed = new TaskCompletionSource();
        await ann.RouteAsync("**/token/*", route => failed.TrySetResult() ? route.AbortAsync() : route.ContinueAsync());
        await failed.Task.WaitAsync(Wait.Patience);
        await hub.PublishAsync("users/ann", new { from = "bob", text = "Still there?" }, TestUsers.Admin);
        await ann.ShowsAsync(Notifications, "bob: Still there?");

        var token = await ann.EvaluateAsync<string>("fetch('/token/ann').then(reply => reply.text())");
        var bearer = "Authorization: Bearer " + token;
        (await hub.SendAsync("GET", "/history/users/bob", null, bearer)).Refused(403, "grant_missing");
        Assert.Equal(401, await ann.EvaluateAsync<int>("fetch('/token/bob').then(reply => reply.status)"));
        Assert.Equal(HttpStatusCode.Unauthorized, (await example.SendAsync("POST", "/notifications")).Status);

        await ann.Context.ClearCookiesAsync();
        await ann.ShowsAsync("button", "Sign in");
    }

    private static async Task<IPage> SignInAsync(Example example, Chromium browser, string user)
    {
        var page = await example.OpenAsync(browser);
        await page.FillAsync("[name=user]", user);
        await page.ClickAsync("text=Sign in");
        await page.ShowsAsync("form strong", user);
        return page;
    }

    private static async Task NotifyAsync(IPage page, string user, string text)
    {
        await page.FillAsync("[name=to]", user);
        await page.FillAsync("[name=text]", text);
        await page.ClickAsync("button:text-is('Send')");
    }

    private static Task ShowAsync(List<IPage> pages, string selector, params string[] texts) =>
        Task.WhenAll(pages.Select(page => page.ShowsAsync(selector, texts)));
}
