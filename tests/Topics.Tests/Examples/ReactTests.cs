namespace Topics.Tests.Examples;

public sealed class ReactTests
{
    [Fact]
    public async Task The_hook_sorts_events_by_name_cleans_up_and_reports_its_connection()
    {
        await using var hub = await Hub.StartAsync();
        using var example = await Example.StartNpmAsync("react", hub);
        await using var browser = await Chromium.StartAsync();
        var page = await example.OpenAsync(browser);
        await page.ShowsAsync("[role=status]", "open");

        await page.FillAsync("input", "Hello");
        await page.ClickAsync("text=Send");
        await hub.PublishAsync("rooms/lobby?event=subject", "Lunch");
        await page.ShowsAsync("h2", "Lunch");
        await page.ShowsAsync("li", "Hello");

        await page.SelectOptionAsync("select", "garden");
        await Wait.UntilAsync(
            async () =>
                await hub.SubscribersAsync("rooms/lobby") == 0 && await hub.SubscribersAsync("rooms/garden") == 1,
            "only the new room is read"
        );
        await hub.PublishAsync("rooms/garden?close=true", "Goodbye");
        await page.ShowsAsync("li", "Goodbye");
        await page.ShowsAsync("[role=status]", "closed");

        await page.SelectOptionAsync("select", "lobby");
        await page.ShowsAsync("[role=status]", "open");
        hub.Drain();
        await page.ShowsAsync("[role=status]", "reconnecting");
    }
}
