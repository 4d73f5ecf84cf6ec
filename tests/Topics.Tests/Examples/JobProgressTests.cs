namespace Topics.Tests.Examples;

public sealed class JobProgressTests
{
    private const string Status = "[role=status]";

    [Fact]
    public async Task The_bar_survives_a_reload_and_a_restart_and_says_how_the_job_ended()
    {
        using var hub = await HubProcess.ServeAsync("Stream:Retry=100ms");
        using var example = await Example.StartNpmAsync("job-progress", hub);
        await using var browser = await Chromium.StartAsync();

        // A job that stands still, so that only the replay can draw its bar.
        var page = await example.OpenAsync(browser, "/?job=slow");
        await hub.PublishAsync("jobs/slow?event=progress", """{"percent":40}""");
        await page.ShowsAsync(Status, "40% done. Reload whenever you like.");
        await page.ReloadAsync();
        await page.ShowsAsync(Status, "40% done. Reload whenever you like.");
        (await hub.SendAsync("PUT", "/close/jobs/slow?after=0s")).Ok();
        await page.ShowsAsync(Status, "The worker stopped before the end.");

        await page.ClickAsync("button");
        await page.Locator("progress:not([value='0'], [value='40'])").WaitForAsync();
        hub.Process.Kill();
        await page.ShowsAsync(Status, "Reconnecting…");
        await hub.Restart().ReadyAsync();
        await page.ShowsAsync(Status, "Finished.");

        var job = page.Url.Split("?job=")[1];
        var everyStep = Enumerable.Range(1, 50).Select(step => $$"""{"percent":{{step * 2}}}""");
        Assert.Equal(everyStep, await hub.StoredAsync("jobs/" + job));

        await page.ReloadAsync();
        await page.ShowsAsync(Status, "Finished.");
        Assert.Equal(100, await page.EvalOnSelectorAsync<int>("progress", "bar => bar.value"));
    }
}
