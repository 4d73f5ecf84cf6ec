using Microsoft.Playwright;

namespace Topics.Tests.Support;

/// <summary>The Chromium on PATH, headless.</summary>
internal sealed class Chromium(IPlaywright driver, IBrowser browser) : IAsyncDisposable
{
    public static async Task<Chromium> StartAsync(params string[] arguments)
    {
        var path = Machine.Require("chromium", "chromium");
        var driver = await Playwright.CreateAsync();
        return new(
            driver,
            await driver.Chromium.LaunchAsync(
                new() { ExecutablePath = path, Args = ["--disable-gpu", "--disable-quic", .. arguments] }
            )
        );
    }

    public async Task<IPage> NewPageAsync(BrowserNewPageOptions? options = null)
    {
        var page = await browser.NewPageAsync(options);
        page.SetDefaultTimeout((float)Wait.Patience.TotalMilliseconds);
        return page;
    }

    /// <summary>The pages of one profile are tabs: they share storage, channels and the limit on connections.</summary>
    public async Task<IBrowserContext> NewProfileAsync()
    {
        var profile = await browser.NewContextAsync();
        profile.SetDefaultTimeout((float)Wait.Patience.TotalMilliseconds);
        return profile;
    }

    public async ValueTask DisposeAsync()
    {
        await browser.DisposeAsync();
        driver.Dispose();
    }
}
