using Microsoft.Playwright;

namespace Topics.Tests.JavaScript;

/// <summary>A page that has imported the client from a hub, and that notes what each subscription is told.</summary>
internal sealed class Tab(IPage page, string hubUrl)
{
    private const string Setup = """
        async url => {
          // The tab that leads is the one with a request for a stream.
          const realFetch = fetch;
          window.requests = 0;
          window.fetch = (address, request) => {
            if (address.endsWith("/subscribe/")) {
              window.stream = request.signal;
              requests++;
            }
            return realFetch(address, request);
          };

          const { connect } = await import(url + "/client.js");
          Object.assign(window, { url, connect, seen: {}, statuses: {}, stops: {} });
          window.follow = (name, topics, options) => {
            seen[name] = [];
            statuses[name] = [];
            stops[name] = hub.subscribe(topics, {
              onEvent: event => seen[name].push(event.data),
              onGap: gap => seen[name].push("gap " + gap.reason),
              onClosed: closing => seen[name].push("closed " + closing.complete),
              onStatus: (status, error) => statuses[name].push(error ? `${status} ${error.code}` : status),
              ...options,
            });
          };
        }
        """;

    public IPage Page => page;

    /// <summary>The options are those of <c>connect</c>, as JavaScript.</summary>
    public static async Task<Tab> OpenAsync(IBrowserContext profile, string hubUrl, string options = "{}")
    {
        var tab = new Tab(await profile.NewPageAsync(), hubUrl);
        await tab.LoadAsync(options);
        return tab;
    }

    /// <summary>Waits until just one of the tabs holds a connection.</summary>
    public static async Task<Tab> LeaderOfAsync(IEnumerable<Tab> tabs)
    {
        Tab[] leaders = [];
        await Wait.UntilAsync(
            async () =>
            {
                leaders = await tabs.ToAsyncEnumerable().Where((tab, _) => tab.LeadsAsync()).ToArrayAsync();
                return leaders.Length == 1;
            },
            "one tab leads"
        );
        return leaders[0];
    }

    public async Task LoadAsync(string options = "{}")
    {
        await page.GotoAsync(hubUrl + "/healthz");
        await page.EvaluateAsync(Setup, hubUrl);
        await page.EvaluateAsync($"() => {{ window.hub = connect(url, {options}); }}");
    }

    /// <summary>The options are those of <c>subscribe</c>, as JavaScript.</summary>
    public Task StartAsync(string name, string topics, string options = "{}") =>
        page.EvaluateAsync($"([name, topics]) => follow(name, topics, {options})", new[] { name, topics });

    public async Task FollowAsync(string name, string topics, string options = "{}")
    {
        await StartAsync(name, topics, options);
        await StatusBecomesAsync(name, "open");
    }

    public Task<string[]> StatusesAsync(string name) => page.EvaluateAsync<string[]>("name => statuses[name]", name);

    /// <summary>A status that came with an error is followed by its code, as in "failed grant_missing".</summary>
    public Task StatusBecomesAsync(string name, string status) =>
        Wait.UntilAsync(async () => (await StatusesAsync(name)).LastOrDefault() == status, $"{name} is {status}");

    public async Task SeesAsync(string name, params string[] expected)
    {
        string[] seen = [];
        await Wait.UntilAsync(
            async () =>
            {
                seen = await page.EvaluateAsync<string[]>("name => seen[name]", name);
                return seen.Length >= expected.Length || seen.Contains(expected[^1]);
            },
            $"{name} has {expected.Length} events"
        );
        Assert.Equal(expected, seen);
    }

    private async ValueTask<bool> LeadsAsync() => await page.EvaluateAsync<bool>("window.stream?.aborted === false");
}
