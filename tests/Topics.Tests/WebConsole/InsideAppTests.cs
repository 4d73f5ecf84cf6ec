using Topics.Tests.Embedding;

namespace Topics.Tests.WebConsole;

[Collection<InBrowser>]
public sealed class InsideAppTests(SharedBrowser browser)
{
    [Fact]
    public async Task A_user_whom_the_app_signed_in_tails_manages_and_sees_the_store_without_a_token()
    {
        await using var app = await TestApp.StartAsync(
            new() { Allow = topics => topics.AllowUsers((_, grants) => grants.Add("admin")) }
        );
        await using var profile = await browser.NewProfileAsync();
        Assert.True((await profile.APIRequest.PostAsync(app.Url + "/sign-in?id=ann&seconds=3600")).Ok);
        await using var console = await ConsolePage.OpenAsync(await profile.NewPageAsync(), app.Hub.Url, "");

        await console.PressAsync("Publish");
        await console.SeeEventsAsync("""{"hello": "world"}""");
        await console.SeeAsync("#cluster-toggle", "Store ok");
        await console.PressAsync("Manage news");
        await console.SeeAsync("#manage-summary", "1 event");
        await console.PressAsync("Purge topic");
        await console.PressAsync("Purge it");
        await console.SeeAsync("#manage-summary", "0 events");
    }
}
