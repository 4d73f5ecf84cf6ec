using Topics.Tests.Users;
using Topics.Tests.WebConsole;

namespace Topics.Tests.JavaScript;

/// <summary>What the client comes through in a browser.</summary>
public sealed class ResumingTests
{
    [Fact]
    public async Task It_resumes_after_a_502_a_silent_connection_going_offline_and_sleep()
    {
        await using var browser = await Chromium.StartAsync();
        await using var hub = await Hub.StartAsync("Stream:Heartbeat=200ms");
        await using var slowHub = await Hub.StartAsync("Stream:Heartbeat=10m");
        await using var proxy = await PrefixProxy.StartAsync(hub);
        using var network = new Forwarder(hub.Port);
        using var slowNetwork = new Forwarder(slowHub.Port);
        var profile = await browser.NewProfileAsync();

        var behindProxy = await Tab.OpenAsync(profile, proxy.Url);
        await behindProxy.FollowAsync("a", "a");
        proxy.Cut();
        await hub.PublishAsync("a", "during the 502");
        await behindProxy.Page.WaitForFunctionAsync("requests >= 3");
        proxy.Mend();
        await behindProxy.SeesAsync("a", "during the 502");
        Assert.Equal(
            ["connecting", "open", "connecting unreachable"],
            (await behindProxy.StatusesAsync("a")).Distinct()
        );
        await behindProxy.StatusBecomesAsync("a", "open");

        var direct = await Tab.OpenAsync(profile, network.Url);
        await direct.FollowAsync("b", "b");
        network.IsCut = true;
        await hub.PublishAsync("b", "during the silence");
        await direct.StatusBecomesAsync("b", "connecting unreachable");
        network.IsCut = false;
        await direct.SeesAsync("b", "during the silence");

        // This hub's heartbeat is too slow to give a dead connection away within the test.
        var laptop = await Tab.OpenAsync(profile, slowNetwork.Url);
        await laptop.FollowAsync("c", "c");
        await profile.SetOfflineAsync(true);
        slowNetwork.Silence();
        await slowHub.PublishAsync("c", "while offline");
        await profile.SetOfflineAsync(false);
        await laptop.SeesAsync("c", "while offline");

        slowNetwork.Silence();
        await slowHub.PublishAsync("c", "while asleep");
        await laptop.Page.EvaluateAsync("() => { const now = Date.now; Date.now = () => now() + 3600_000; }");
        await laptop.SeesAsync("c", "while offline", "while asleep");
    }

    [Fact]
    public async Task It_renews_a_token_that_expires_or_is_revoked_even_if_the_function_fails_or_is_stale()
    {
        await using var browser = await Chromium.StartAsync();
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        var profile = await browser.NewProfileAsync();
        var calls = 0;
        var first = "";
        string Mint()
        {
            calls++;
            switch (calls)
            {
                case 1:
                    var soon = DateTimeOffset.UtcNow.AddSeconds(2).ToUnixTimeSeconds();
                    first = TestTokens.Mint("subscribe:*", null, ("sub", "ann"), ("exp", soon));
                    return first;
                case 2:
                    throw new HttpRequestException("The back end is down.");
                case 3:
                    return first;
                default:
                    return TestUsers.TokenOf("ann");
            }
        }

        await profile.ExposeFunctionAsync("mint", Mint);
        var tab = await Tab.OpenAsync(profile, hub.Url, "{ token: () => mint() }");
        await tab.StartAsync("news", "news", "{ since: 'all' }");
        await Wait.UntilAsync(() => calls >= 2, "the first token has expired");
        await hub.PublishAsync("news", "0", TestUsers.Admin);
        await tab.SeesAsync("news", "0");
        Assert.Contains("connecting token_unavailable", await tab.StatusesAsync("news"));

        var fixedToken = await Tab.OpenAsync(
            profile,
            hub.Url,
            $"{{ token: '{TestUsers.TokenOf("ann")}', share: false }}"
        );
        await fixedToken.FollowAsync("news", "news");
        await TestUsers.RevokeAsync(hub, "ann");
        await fixedToken.StatusBecomesAsync("news", "failed token_revoked");
        await hub.PublishAsync("news", "1", TestUsers.Admin);
        await tab.SeesAsync("news", "0", "1");
        Assert.Contains("connecting token_revoked", await tab.StatusesAsync("news"));
    }

    [Fact]
    public async Task It_remembers_its_place_across_a_reload_and_tells_of_what_expired_meanwhile()
    {
        await using var browser = await Chromium.StartAsync();
        await using var hub = await Hub.StartAsync("Retention:MaxEvents=2");
        var tab = await Tab.OpenAsync(await browser.NewProfileAsync(), hub.Url);
        async Task ReloadAroundAsync(int from, int count)
        {
            await tab.LoadAsync();
            await hub.PublishNumbersAsync("news", count, from);
            await tab.FollowAsync("news", "news", "{ remember: 'feed' }");
        }

        await tab.FollowAsync("news", "news", "{ remember: 'feed' }");
        await ReloadAroundAsync(from: 0, count: 1);
        await tab.SeesAsync("news", "0");
        await ReloadAroundAsync(from: 1, count: 2);
        await tab.SeesAsync("news", "1", "2");

        await tab.LoadAsync();
        await Wait.UntilAsync(async () => await hub.SubscribersAsync("news") == 0, "the old page's stream has ended");
        await ReloadAroundAsync(from: 3, count: 3);
        await tab.SeesAsync("news", "gap expired", "4", "5");

        (await hub.SendAsync("POST", "/close/news")).Ok();
        await tab.SeesAsync("news", "gap expired", "4", "5", "closed true");
        await ReloadAroundAsync(from: 0, count: 0);
        await tab.SeesAsync("news", "closed true");
    }

    [Fact]
    public async Task A_cookie_that_was_renewed_outlives_the_one_that_opened_the_stream()
    {
        await using var browser = await Chromium.StartAsync();
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        var tab = await Tab.OpenAsync(await browser.NewProfileAsync(), hub.Url);
        Task SetCookieAsync(int lifeInSeconds)
        {
            var expiry = DateTimeOffset.UtcNow.AddSeconds(lifeInSeconds).ToUnixTimeSeconds();
            var token = TestTokens.Mint("subscribe:*", null, ("exp", expiry));
            return tab.Page.EvaluateAsync($"document.cookie = 'topics_token={token}'");
        }

        await SetCookieAsync(lifeInSeconds: 8);
        await tab.FollowAsync("news", "news");
        await SetCookieAsync(lifeInSeconds: 3600);
        await tab.Page.WaitForFunctionAsync("statuses.news.length === 4");

        Assert.Equal(["connecting", "open", "connecting token-expired", "open"], await tab.StatusesAsync("news"));
    }

    [Fact]
    public async Task Any_origin_may_import_the_very_file_that_is_packed()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting, "Cors:Origins=https://app.example");

        var reply = await hub.SendAsync("GET", "/client.js", null, "Origin: https://other.example");

        Assert.Equal("*", reply.Header("Access-Control-Allow-Origin"));
        Assert.Equal("text/javascript; charset=utf-8", reply.Header("Content-Type"));
        Assert.Equal(await File.ReadAllTextAsync(Path.Combine(Node.Package, "client.js")), reply.Body);
    }
}
