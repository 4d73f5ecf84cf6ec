namespace Topics.Tests.Examples;

public sealed class JobProgressTests
{
    [Fact]
    public async Task The_bar_survives_a_reload_and_stops_at_the_end()
    {
        await using var hub = await Hub.StartAsync();
        using var example = await Example.StartNpmAsync("job-progress", hub);
        await using var browser = await Chromium.StartAsync();

        // A job that stands still, so that only the replay can draw its bar.
        var page = await example.OpenAsync(browser, "/?job=slow");
        await hub.PublishAsync("jobs/slow?event=progress", """{"percent":40}""");
        await page.ShowsAsync("[role=status]", "40% done. Reload whenever you like.");
        await page.ReloadAsync();
        await page.ShowsAsync("[role=status]", "40% done. Reload whenever you like.");

        await page.ClickAsync("button");
        await page.ShowsAsync("[role=status]", "Finished.");
        Assert.Equal(100, await page.EvalOnSelectorAsync<int>("progress", "bar => bar.value"));

        await page.ReloadAsync();
        await page.ShowsAsync("[role=status]", "Finished.");
        Assert.Equal(100, await page.EvalOnSelectorAsync<int>("progress", "bar => bar.value"));
    }
}
