using Microsoft.Playwright;
using Topics.Tests.Users;

namespace Topics.Tests.JavaScript;

/// <summary>How tabs share one connection.</summary>
public sealed class TabTests
{
    [Fact]
    public async Task Ten_tabs_of_a_plain_HTTP_page_share_a_connection_through_every_end_of_its_holder()
    {
        await using var browser = await Chromium.StartAsync("--host-resolver-rules=MAP app.test 127.0.0.1");
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        var profile = await browser.NewProfileAsync();
        List<Tab> tabs = [];
        for (var number = 0; number < 10; number++)
        {
            var token = TestUsers.User("ann", claims: ("jti", $"{number}")).Split(' ')[^1];
            tabs.Add(await Tab.OpenAsync(profile, $"http://app.test:{hub.Port}", $"{{ token: '{token}' }}"));
            await tabs[^1].FollowAsync("news", "news");
        }

        Assert.False(await tabs[0].Page.EvaluateAsync<bool>("'locks' in navigator"));
        var published = 0;
        async Task PublishDuringAsync(Task trouble)
        {
            for (var count = 0; count < 30; count++)
            {
                await hub.PublishAsync("news", $"{published++}", TestUsers.Admin);
            }

            await trouble;
            await Task.WhenAll(tabs.Select(tab => tab.SeesAsync("news", HubClient.Numbers(0, published))));
        }

        async Task<Tab> RemoveLeaderAsync()
        {
            var leader = await Tab.LeaderOfAsync(tabs);
            tabs.Remove(leader);
            return leader;
        }

        await PublishDuringAsync((await RemoveLeaderAsync()).Page.CloseAsync());
        await PublishDuringAsync(CrashAsync((await RemoveLeaderAsync()).Page));

        // A page that is stopped in the debugger gets no warning, and keeps its connection.
        var frozen = await RemoveLeaderAsync();
        var debugger = await profile.NewCDPSessionAsync(frozen.Page);
        await debugger.SendAsync("Debugger.enable");
        await PublishDuringAsync(debugger.SendAsync("Debugger.pause"));
        tabs.Add(frozen);
        await PublishDuringAsync(debugger.SendAsync("Debugger.disable"));

        await Tab.LeaderOfAsync(tabs);
        await SubscribersBecomeAsync(hub, "news", 1);
    }

    [Fact]
    public async Task A_subscription_that_joins_later_has_its_own_start_and_one_that_goes_is_dropped()
    {
        await using var browser = await Chromium.StartAsync();
        await using var hub = await Hub.StartAsync();
        var profile = await browser.NewProfileAsync();
        await hub.PublishNumbersAsync("orders/1", 3);
        var first = await Tab.OpenAsync(profile, hub.Url);
        await first.FollowAsync("pattern", "orders/*");
        await hub.PublishAsync("orders/1", "3");

        var second = await Tab.OpenAsync(profile, hub.Url);
        await second.FollowAsync("all", "orders/1", "{ since: 'all' }");
        await second.FollowAsync("latest", "orders/*", "{ since: 'latest' }");
        await second.SeesAsync("latest", "3");
        await second.FollowAsync("other", "other", "{ onEvent() { throw new Error('A bug in the page'); } }");
        await hub.PublishAsync("other", "unseen");
        await hub.PublishAsync("orders/1?close=true", "4");

        await first.SeesAsync("pattern", "3", "4", "closed true");
        await second.SeesAsync("all", "0", "1", "2", "3", "4", "closed true");
        await second.SeesAsync("latest", "3", "4", "closed true");
        Assert.Equal(["connecting", "open"], await first.StatusesAsync("pattern"));

        var follower = await Tab.OpenAsync(profile, hub.Url);
        await follower.FollowAsync("doomed", "doomed");
        await CrashAsync(follower.Page);
        await second.Page.EvaluateAsync("stops.other()");
        await SubscribersBecomeAsync(hub, "other", 0);
        await SubscribersBecomeAsync(hub, "doomed", 0);
    }

    [Fact]
    public async Task Users_never_share_and_a_topic_that_one_tab_may_not_read_stops_nothing_else()
    {
        await using var browser = await Chromium.StartAsync();
        await using var hub = await Hub.StartAsync(
            TestTokens.Setting,
            "Auth:Grants=subscribe:users/{sub},subscribe:news"
        );
        var profile = await browser.NewProfileAsync();
        Task<Tab> OpenAsAsync(string user) =>
            Tab.OpenAsync(profile, hub.Url, $"{{ token: () => '{TestTokens.Mint("", null, ("sub", user))}' }}");
        var ann = await OpenAsAsync("ann");
        var annAgain = await OpenAsAsync("ann");
        var bob = await OpenAsAsync("bob");
        Tab[] tabs = [ann, annAgain, bob];
        await ann.FollowAsync("inbox", "users/ann");
        await Task.WhenAll(tabs.Select(tab => tab.FollowAsync("news", "news")));

        await annAgain.StartAsync("inbox", "users/bob");
        await bob.StartAsync("inbox", "users/ann");
        await annAgain.StatusBecomesAsync("inbox", "failed grant_missing");
        await bob.StatusBecomesAsync("inbox", "failed grant_missing");

        await hub.PublishAsync("users/ann", "private", TestUsers.Admin);
        await hub.PublishAsync("news", "public", TestUsers.Admin);
        await ann.SeesAsync("inbox", "private");
        await Task.WhenAll(tabs.Select(tab => tab.SeesAsync("news", "public")));
        await SubscribersBecomeAsync(hub, "news", 2);
    }

    [Fact]
    public async Task A_holder_whose_token_cannot_be_renewed_hands_over()
    {
        await using var browser = await Chromium.StartAsync();
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        var profile = await browser.NewProfileAsync();
        var stale = await Tab.OpenAsync(profile, hub.Url, "{ token: () => window.token }");
        var fresh = await Tab.OpenAsync(profile, hub.Url, "{ token: () => window.token }");
        Task GiveTokenAsync(Tab tab) => tab.Page.EvaluateAsync($"window.token = '{TestUsers.TokenOf("ann")}'");
        await GiveTokenAsync(stale);
        await GiveTokenAsync(fresh);
        await stale.FollowAsync("news", "news");
        await fresh.FollowAsync("news", "news");

        // One tab's function goes on giving the old token.
        await TestUsers.RevokeAsync(hub, "ann");
        await GiveTokenAsync(fresh);
        await hub.PublishAsync("news", "after", TestUsers.Admin);

        await fresh.SeesAsync("news", "after");
        Assert.Same(fresh, await Tab.LeaderOfAsync([stale, fresh]));
    }

    [Fact]
    public async Task A_worker_shares_with_its_page_and_both_see_who_is_online()
    {
        await using var browser = await Chromium.StartAsync();
        await using var hub = await Hub.StartAsync("Presence:Topics=room", "Presence:Grace=100ms");
        var tab = await Tab.OpenAsync(await browser.NewProfileAsync(), hub.Url, "{ as: 'bob' }");
        await tab.FollowAsync(
            "room",
            "room",
            "{ onPresence: members => window.inPage = members.map(member => member.user).join() }"
        );
        await tab.Page.EvaluateAsync(
            """
            () => {
              const source = `
                import { connect } from "${url}/client.js";
                const onPresence = members => postMessage(members.map(member => member.user).join());
                connect("${url}", { as: "bob" }).subscribe("room", { onPresence });`;
              const address = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
              new Worker(address, { type: "module" }).onmessage = message => window.inWorker = message.data;
            }
            """
        );

        using (await hub.SubscribeAsync("room?as=ann"))
        {
            await tab.Page.WaitForFunctionAsync("window.inPage === 'ann,bob' && window.inWorker === 'ann,bob'");
        }

        await tab.Page.WaitForFunctionAsync("inPage === 'bob' && inWorker === 'bob'");
        await SubscribersBecomeAsync(hub, "room", 1);
    }

    private static async Task CrashAsync(IPage page)
    {
        var crashed = new TaskCompletionSource();
        page.Crash += (_, _) => crashed.TrySetResult();
        await Wait.SucceedsAsync(page.GotoAsync("chrome://crash"));
        await crashed.Task.WaitAsync(Wait.Patience);
    }

    private static Task SubscribersBecomeAsync(HubClient hub, string topic, int count) =>
        Wait.UntilAsync(
            async () => await hub.SubscribersAsync(topic, TestUsers.Admin) == count,
            $"{topic} has {count} subscribers"
        );
}
