using System.Collections.Concurrent;
using System.Text.RegularExpressions;
using Microsoft.Playwright;

namespace Topics.Tests.WebConsole;

/// <summary>One Chromium for all the console's tests, started by the first that needs it.</summary>
public sealed class SharedBrowser : IAsyncDisposable
{
    private readonly Lazy<Task<Chromium>> _browser = new(() => Chromium.StartAsync());

    internal async Task<ConsolePage> OpenAsync(
        string root,
        string fragment = "",
        BrowserNewPageOptions? options = null
    ) => await ConsolePage.OpenAsync(await (await _browser.Value).NewPageAsync(options), root, fragment);

    internal async Task<IBrowserContext> NewProfileAsync() => await (await _browser.Value).NewProfileAsync();

    public ValueTask DisposeAsync() =>
        _browser is { IsValueCreated: true, Value.IsCompletedSuccessfully: true }
            ? _browser.Value.Result.DisposeAsync()
            : default;
}

[CollectionDefinition]
public sealed class InBrowser : ICollectionFixture<SharedBrowser>;

/// <summary>
/// The console in a tab. Disposing fails the test if a script threw, the policy was violated or a request left the hub.
/// </summary>
internal sealed class ConsolePage : IAsyncDisposable
{
    private static readonly float Patience = (float)Wait.Patience.TotalMilliseconds;

    private readonly ConcurrentQueue<string> _errors = new();
    private readonly string _root;

    private ConsolePage(IPage page, string root)
    {
        (Page, _root) = (page, root);
        page.PageError += (_, error) => _errors.Enqueue(error);
        page.Request += (_, request) => Requests.Enqueue(request.Url);
        page.Request += (_, request) => Bodies.Enqueue(request.PostData ?? "");
    }

    public IPage Page { get; }

    public ConcurrentQueue<string> Requests { get; } = new();

    public ConcurrentQueue<string> Bodies { get; } = new();

    public static async Task<ConsolePage> OpenAsync(IPage page, string root, string fragment)
    {
        var console = new ConsolePage(page, root);
        await page.AddInitScriptAsync(
            "addEventListener('securitypolicyviolation', (event) => reportError(new Error(event.violatedDirective)))"
        );
        await page.GotoAsync($"{root}/#{fragment}");
        return console;
    }

    public Task SeeAsync(string selector, string text) =>
        Assertions.Expect(Page.Locator(selector)).ToContainTextAsync(text, new() { Timeout = Patience });

    public Task SeeAsync(string selector, Regex text) =>
        Assertions.Expect(Page.Locator(selector)).ToHaveTextAsync(text, new() { Timeout = Patience });

    public Task SeeAllAsync(string selector, IEnumerable<string> texts) =>
        Assertions.Expect(Page.Locator(selector)).ToHaveTextAsync(texts, new() { Timeout = Patience });

    /// <summary>Waits until the tail holds exactly this data, given oldest first.</summary>
    public Task SeeEventsAsync(params string[] data) => SeeAllAsync("#rows .data", data.Reverse());

    public Task ConnectedAsync() => SeeAsync("#status", new Regex("^Connected$"));

    public Task PressAsync(string button) =>
        Page.GetByRole(AriaRole.Button, new() { Name = button, Exact = true }).ClickAsync();

    /// <summary>Fills a field and presses Enter in it.</summary>
    public async Task EnterAsync(string selector, string text)
    {
        await Page.FillAsync(selector, text);
        await Page.PressAsync(selector, "Enter");
    }

    public async Task<string> SnippetAsync(string language)
    {
        await Page.GetByRole(AriaRole.Radio, new() { Name = language }).CheckAsync();
        return (await Page.TextContentAsync("#snippet"))!;
    }

    public async ValueTask DisposeAsync()
    {
        await Page.CloseAsync();
        Assert.Empty(_errors);
        Assert.All(Requests, url => Assert.StartsWith(_root + "/", url, StringComparison.Ordinal));
    }
}
