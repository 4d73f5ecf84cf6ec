namespace Topics.Tests.Faults;

[Collection<Alone>]
public sealed class CrashTests
{
    [Fact]
    public async Task A_silo_is_killed_and_then_a_gateway()
    {
        using var cluster = await Cluster.StartAsync();
        using var traffic = await Traffic.StartAsync(cluster.Gateways);
        (await cluster.BusiestSiloAsync()).Process.Kill();
        await traffic.FlowsAsync();
        cluster.Gateways[0].Process.Kill();
        await traffic.VerifyAsync();
        Assert.Equal(2, await cluster.Gateways[1].SubscribersAsync("t0"));
    }

    [Fact]
    public async Task A_silo_freezes_is_voted_out_and_exits_when_it_wakes()
    {
        using var cluster = await Cluster.StartAsync();
        using var traffic = await Traffic.StartAsync(cluster.Gateways);
        var silo = await cluster.BusiestSiloAsync();
        silo.Process.Freeze();
        await traffic.FlowsAsync();
        silo.Process.Wake();
        Assert.Equal(1, await silo.Process.ExitAsync());
        await silo.Restart().ReadyAsync();
        await traffic.VerifyAsync();
    }

    [Fact]
    public async Task Every_silo_is_killed_and_one_starts_on_another_port()
    {
        using var cluster = await Cluster.StartAsync();
        using var traffic = await Traffic.StartAsync(cluster.Gateways);
        using var idle = await cluster.Gateways[0].SubscribeAsync("idle");
        cluster.Silos.ForEach(silo => silo.Process.Kill());
        await idle.ExpectFarewellAsync("unavailable");
        Assert.False(await cluster.Gateways[0].IsReadyAsync());
        cluster.AddSilo();
        await traffic.VerifyAsync();
    }

    [Fact]
    public async Task Redis_is_killed_and_restarted()
    {
        using var cluster = await Cluster.StartAsync();
        using var traffic = await Traffic.StartAsync(cluster.Gateways);
        cluster.Redis.Process.Kill();
        Assert.Contains(
            "Redis",
            (await cluster.Gateways[0].SendAsync("POST", "/publish/other", "x")).Refused(503, "unavailable")
        );
        await cluster.Redis.RestartAsync();
        await traffic.VerifyAsync();
        Assert.DoesNotContain(cluster.Silos, silo => silo.Process.HasExited);
    }

    [Fact]
    public async Task Every_process_is_restarted_in_turn()
    {
        using var cluster = await Cluster.StartAsync();
        using var traffic = await Traffic.StartAsync(cluster.Gateways);
        var first = await cluster.BusiestSiloAsync();
        foreach (var node in cluster.Silos.OrderBy(silo => silo != first).Concat(cluster.Gateways))
        {
            node.Process.Terminate();
            Assert.Equal(0, await node.Process.ExitAsync());
            await node.Restart().ReadyAsync();
        }

        await traffic.VerifyAsync();
    }

    [Fact]
    public async Task Gateways_silos_and_Redis_start_in_any_order_and_stop_while_waiting()
    {
        using var redis = await RedisServer.StartAsync();
        redis.Process.Kill();
        using HubProcess gateway = new("Topics.Gateway", [redis.Setting]),
            silo = new("Topics.Silo", [redis.Setting]),
            spare = new("topics", [redis.Setting]);
        await Wait.UntilAsync(
            () =>
                new[] { gateway, silo, spare }.All(node =>
                    node.Log.Contains("Waiting for Redis", StringComparison.Ordinal)
                ),
            "all wait"
        );
        using var early = await EventStream.OpenAsync(await gateway.SendRawAsync("GET", "/subscribe/t"));
        await early.ExpectFarewellAsync("unavailable");
        Assert.Equal("ok\n", (await silo.SendAsync("GET", "/healthz")).Body);
        (await gateway.SendAsync("GET", "/readyz")).Refused(503, "unavailable");
        spare.Process.Terminate();
        Assert.Equal(0, await spare.Process.ExitAsync());

        await redis.RestartAsync();
        await gateway.ReadyAsync();
        await gateway.PublishAsync("t", "x");
        (await silo.SendAsync("POST", "/publish/t", "x")).Refused(404, "not_found");
    }
}
