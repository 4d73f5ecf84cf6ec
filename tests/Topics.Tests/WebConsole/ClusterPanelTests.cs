using System.Text.RegularExpressions;

namespace Topics.Tests.WebConsole;

[Collection<InBrowser>]
public sealed class ClusterPanelTests(SharedBrowser browser)
{
    [Fact]
    public async Task It_needs_the_admin_grant_and_then_shows_the_embedded_hub()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        await using var console = await browser.OpenAsync(hub.Url);
        await console.PressAsync("Cluster");
        await console.SeeAsync("#cluster-problem", "admin grant");
        await console.PressAsync("Done");

        await console.EnterAsync("#token", TestTokens.Mint("admin"));
        await console.PressAsync("Store ok");
        await console.SeeAsync("#store", "SQLite ok");
        await console.SeeAsync("#silos tbody tr", "in this process");
        await console.SeeAsync("#gateways tbody tr", "(this one)");

        await console.PressAsync("Done");
        await console.PressAsync("Change token");
        await console.PressAsync("Forget");
        await console.PressAsync("Cluster");
        await console.SeeAllAsync("#cluster-details *", []);
    }

    [Fact]
    public async Task It_shows_the_shards_of_redis_and_what_to_do_when_they_are_full()
    {
        using var redis = await RedisServer.StartAsync();
        await using var hub = await Hub.StartAsync([.. redis.NodeSettings(), "Cluster:Shards=3"]);
        await using var console = await browser.OpenAsync(hub.Url);
        await console.PressAsync("Store ok");
        await console.SeeAsync("#store", "Redis, in 3 shards");
        await console.SeeAsync("#silos tbody tr", new Regex(@"127\.0\.0\.1:\d+active"));

        await redis.CallAsync("config", "set", "maxmemory", "1");
        await console.SeeAllAsync("#shards li", ["0: full", "1: full", "2: full"]);
        await console.SeeAsync("#cluster-toggle", "Store full");
        await console.SeeAsync("#cluster-problem", "Purge topics");

        await redis.CallAsync("config", "set", "maxmemory", "0");
        await console.SeeAsync("#cluster-toggle", "Store ok");
    }

    [Fact]
    public async Task A_gateway_without_a_silo_and_then_no_gateway_are_told_plainly()
    {
        using var redis = await RedisServer.StartAsync();
        using var gateway = new HubProcess("Topics.Gateway", [redis.Setting]);
        await Wait.UntilAsync(() => Wait.SucceedsAsync(gateway.SendAsync("GET", "/healthz")), "the gateway listens");
        await using var console = await browser.OpenAsync(gateway.Url);

        await console.PressAsync("Hub unavailable");
        await console.SeeAsync("#cluster-problem", "waiting for Redis or a silo");
        await console.SeeAsync("#store", "Redis unknown");
        await console.SeeAsync("#silos", "cannot be listed");

        gateway.Process.Kill();
        await console.SeeAsync("#cluster-toggle", "Hub unreachable");
    }
}
