using System.Collections.Concurrent;

namespace Topics.Tests.WebConsole;

/// <summary>
/// Runs the snippets as copied, against a hub that needs a token, on a topic whose name means something to every
/// language.
/// </summary>
[Collection<InBrowser>]
public sealed class SnippetTests(SharedBrowser browser)
{
    private const string Topic = "it's/$HOME`id`&a;b|(c)![d]é";

    private static readonly string Path = Uri.EscapeDataString(Topic),
        Token = TestTokens.Mint("admin"),
        Bearer = "Authorization: Bearer " + Token;
    private static readonly Dictionary<string, string> Environment = new()
    {
        ["TOPICS_TOKEN"] = Token,
        ["PYTHONUNBUFFERED"] = "1",
        ["no_proxy"] = "127.0.0.1",
    };

    [Fact]
    public async Task The_curl_commands_subscribe_and_publish()
    {
        Machine.Require("curl", "curl");
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        var commands = (await CopyAsync(hub, "curl")).Split("\n\n");
        using var subscriber = new ChildProcess(["sh", "-c", commands[0]], Environment);
        await DeliverAsync(hub, () => subscriber.Output + subscriber.Errors);
        using var publisher = new ChildProcess(["sh", "-c", commands[1]], Environment);
        Assert.Equal(0, await publisher.ExitAsync());
        Assert.Contains("hello", await hub.StoredAsync(Path, Bearer));
    }

    [Fact]
    public async Task The_python_program_prints_events()
    {
        const string Python = "/usr/bin/python3";
        Machine.Require(File.Exists(Python), "Python is missing: install the package python3-requests.");
        using var probe = new ChildProcess([Python, "-c", "import requests"]);
        Machine.Require(await probe.ExitAsync() == 0, "requests is missing: install the package python3-requests.");
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        using var subscriber = new ChildProcess([Python, "-c", await CopyAsync(hub, "Python")], Environment);
        await DeliverAsync(hub, () => subscriber.Output + subscriber.Errors);
    }

    [Fact]
    public async Task The_event_source_logs_events()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        await using var tab = await browser.OpenAsync(hub.Url);
        ConcurrentQueue<string> log = new();
        tab.Page.Console += (_, message) => log.Enqueue(message.Text);
        await tab.Page.Context.AddCookiesAsync([
            new()
            {
                Name = "topics_token",
                Value = Token,
                Url = hub.Url,
            },
        ]);
        await tab.Page.EvaluateAsync($"() => {{ {await CopyAsync(hub, "EventSource")} }}");
        await DeliverAsync(hub, () => string.Join('\n', log));
    }

    [Fact]
    public async Task The_javascript_client_logs_events()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        await using var tab = await browser.OpenAsync(hub.Url);
        ConcurrentQueue<string> log = new();
        tab.Page.Console += (_, message) => log.Enqueue(message.Text);
        await tab.Page.RouteAsync("**/token", route => route.FulfillAsync(new() { Body = Token }));
        var module = await CopyAsync(hub, "JavaScript");
        await tab.Page.RouteAsync("**/snippet.js", route =>
            route.FulfillAsync(new() { Body = module, ContentType = "text/javascript" })
        );
        await tab.Page.EvaluateAsync($"async () => {{ await import('{hub.Url}/snippet.js'); }}");
        await DeliverAsync(hub, () => string.Join('\n', log));
    }

    [Fact]
    public async Task Another_refusal_leaves_the_copied_snippet_as_it_is()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        await using var console = await OpenAndCopyAsync(hub, "curl");
        await console.Page.EvaluateAsync("getSelection().selectAllChildren(document.getElementById('snippet'))");

        // A control would take the focus, so the page's own module makes the request.
        var status = await console.Page.EvaluateAsync<int>(
            "import('./console/hub.js').then((hub) => hub.call('topics')).catch((refusal) => refusal.status)"
        );
        Assert.Equal(401, status);

        Assert.Equal("Copied", await console.Page.TextContentAsync("#copy"));
        Assert.Contains(
            "curl",
            await console.Page.EvaluateAsync<string>("`${getSelection()}`"),
            StringComparison.Ordinal
        );
    }

    // Publishes until one arrives, since a snippet does not say when it has subscribed.
    private static async Task DeliverAsync(Hub hub, Func<string> output)
    {
        await Wait.UntilAsync(
            async () =>
            {
                await hub.PublishAsync(Path + "?event=other", "unwanted", Bearer);
                await hub.PublishAsync(Path + "?event=it's", "chosen", Bearer);
                return output().Split("chosen").Length > 2;
            },
            "the snippet prints two events"
        );
        Assert.DoesNotContain("unwanted", output(), StringComparison.Ordinal);
    }

    private async Task<string> CopyAsync(Hub hub, string language)
    {
        await using var console = await OpenAndCopyAsync(hub, language);
        return await console.Page.EvaluateAsync<string>("navigator.clipboard.readText()");
    }

    private async Task<ConsolePage> OpenAndCopyAsync(Hub hub, string language)
    {
        var console = await browser.OpenAsync(
            hub.Url,
            $"topics={Path}&event=it's",
            new() { Permissions = ["clipboard-read", "clipboard-write"] }
        );
        await console.SeeAsync("#status", "needs a token");
        await console.SnippetAsync(language);
        await console.PressAsync("Copy");
        await console.SeeAsync("#copy", "Copied");
        return console;
    }
}
