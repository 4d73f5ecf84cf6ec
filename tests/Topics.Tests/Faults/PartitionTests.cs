namespace Topics.Tests.Faults;

/// <summary>Each cut lasts until events flow again, so a hub that waits for it to end fails the test.</summary>
[Collection<Alone>]
public sealed class PartitionTests
{
    [Fact]
    public async Task A_silo_that_alone_loses_Redis_gives_its_topics_up_and_rejoins_only_once_it_is_back()
    {
        using var cluster = await Cluster.StartAsync(silos: 0, gateways: 0);
        using var route = new Forwarder(cluster.Redis.Port);
        using var cutOff = await new HubProcess("Topics.Silo", [route.Setting]).ReadyAsync();
        using var gateway = await new HubProcess("Topics.Gateway", [cluster.Redis.Setting]).ReadyAsync();
        using var traffic = await Traffic.StartAsync([gateway]);
        await cluster.AddSilo().ReadyAsync();

        route.IsCut = true;
        Assert.Equal(1, await cutOff.Process.ExitAsync());
        await traffic.FlowsAsync();
        await cutOff.Restart().LogsOnceAsync("Waiting for Redis");
        await traffic.FlowsAsync();

        route.IsCut = false;
        await cutOff.ReadyAsync();
        await traffic.VerifyAsync();
    }

    [Fact]
    public async Task While_Redis_is_out_of_reach_for_all_no_silo_exits()
    {
        using var cluster = await Cluster.StartAsync(gateways: 1, sync: "everysec");
        var gateway = cluster.Gateways[0];
        using var traffic = await Traffic.StartAsync([gateway]);
        cluster.Redis.Process.Freeze();
        await Wait.UntilAsync(async () => !await gateway.IsReadyAsync(), "the outage is noticed");
        await Wait.UntilAsync(
            () => cluster.Silos.TrueForAll(silo => silo.LogLinesWith("Not serving") > 0),
            "silos notice"
        );

        // A process that starts now gives up its first attempt well after a silo would have left.
        using var latecomer = new HubProcess("Topics.Gateway", [cluster.Redis.Setting]);
        await latecomer.LogsOnceAsync("Waiting for Redis");
        await cluster.Redis.RestartAsync();
        await traffic.VerifyAsync();
        Assert.DoesNotContain(cluster.Silos, silo => silo.Process.HasExited);
    }

    [Fact]
    public Task Gateways_that_cannot_reach_one_silo_go_by_way_of_the_other()
    {
        var nft = Machine.Require("nft", "nftables");
        return Sandbox.RunAsync(this, async () =>
        {
            using var cluster = await Cluster.StartAsync(silos: 0, gateways: 0);
            var port = Machine.FreePort();
            using var hidden = await new HubProcess(
                "Topics.Silo",
                [cluster.Redis.Setting, $"Cluster:GatewayPort={port}"]
            ).ReadyAsync();
            using var gateway = await new HubProcess("Topics.Gateway", [cluster.Redis.Setting]).ReadyAsync();
            using var traffic = await Traffic.StartAsync([gateway]);
            await cluster.AddSilo().ReadyAsync();

            var drop = $"chain in {{ type filter hook input priority 0; tcp dport {port} drop; }}";
            await Sandbox.ExecuteAsync(nft, $"table inet cut {{ {drop}; }}");
            await traffic.FlowsAsync();
            await traffic.VerifyAsync();
            Assert.False(hidden.Process.HasExited);
        });
    }
}
