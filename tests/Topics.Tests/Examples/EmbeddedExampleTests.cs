using System.Reflection;
using Microsoft.Playwright;

namespace Topics.Tests.Examples;

public sealed class EmbeddedExampleTests
{
    [Fact]
    public async Task The_chat_survives_a_reload_and_a_restart_of_the_app()
    {
        using var home = new TempFolder();
        using var app = new HubClient($"http://127.0.0.1:{Machine.FreePort()}");
        await using var browser = await Chromium.StartAsync();
        using var first = Start(app, home);
        await ListensAsync(app, first);

        var ann = await SignInAsync(browser, app, "ann");
        var bob = await SignInAsync(browser, app, "bob");
        await ann.ShowsAsync("#online", "ann, bob");
        await SayAsync(ann, "Hello @bob");
        await bob.ShowsAsync("#messages li", "ann: Hello @bob");
        await bob.ShowsAsync("#mentions li", "ann: Hello @bob");

        await bob.ReloadAsync();
        await bob.ShowsAsync("#messages li", "ann: Hello @bob");

        first.Kill();
        await bob.ShowsAsync("[role=status]", "bob: connecting");
        using var second = Start(app, home);
        await ListensAsync(app, second);
        await SayAsync(bob, "Still here");

        await ann.ShowsAsync("#messages li", "ann: Hello @bob", "bob: Still here");
        await bob.ShowsAsync("#messages li", "ann: Hello @bob", "bob: Still here");
        await bob.ShowsAsync("#mentions li", "ann: Hello @bob");
        Assert.Equal(0, await ann.Locator("#mentions li").CountAsync());
        await ann.ShowsAsync("#online", "ann, bob");
    }

    // The README's command, except that the tests' build has built the example already.
    private static ChildProcess Start(HubClient app, TempFolder home)
    {
        var build = typeof(EmbeddedExampleTests).Assembly.GetCustomAttribute<AssemblyConfigurationAttribute>()!;
        Dictionary<string, string> environment = new()
        {
            ["Topics__DataDirectory"] = home.File("topics-data"),

            // The keys of the app's cookies are kept there.
            ["LOCALAPPDATA"] = home.Path,
        };
        return new ChildProcess(
            ["dotnet", "run", "--project", "embedded", "--no-build", "-c", build.Configuration, "--urls", app.Url],
            environment,
            Example.Folder
        );
    }

    private static Task ListensAsync(HubClient app, ChildProcess process) =>
        Wait.UntilAsync(
            () =>
            {
                Assert.False(process.HasExited, "The example exited: " + process.Output + process.Errors);
                return process.Output.Contains("Now listening on: " + app.Url, StringComparison.Ordinal);
            },
            "the example listens"
        );

    private static async Task<IPage> SignInAsync(Chromium browser, HubClient app, string name)
    {
        var page = await browser.NewPageAsync();
        await page.GotoAsync(app.Url);
        await page.FillAsync("[name=name]", name);
        await page.ClickAsync("#sign-in button");
        await page.ShowsAsync("[role=status]", $"{name}: open");
        return page;
    }

    private static async Task SayAsync(IPage page, string text)
    {
        await page.FillAsync("[name=text]", text);
        await page.ClickAsync("#say button");
    }
}
