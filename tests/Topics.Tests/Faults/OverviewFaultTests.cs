using System.Text.Json;
using Topics.Tests.Overview;

namespace Topics.Tests.Faults;

[Collection<Alone>]
public sealed class OverviewFaultTests
{
    [Fact]
    public async Task A_separate_gateway_tells_what_it_knows_as_nodes_and_the_store_go()
    {
        using var cluster = await Cluster.StartAsync(silos: 1, gateways: 2);
        var gateway = cluster.Gateways[0];
        var whole = await gateway.ClusterAsync(reply => reply.Nodes("gateways").Length == 2, "both are listed");
        Assert.Equal("active", Assert.Single(whole.Nodes("silos")).Text("state"));

        cluster.Gateways[1].Process.Kill();
        var left = await gateway.ClusterAsync(reply => reply.Nodes("gateways").Length == 1, "one is left");
        Assert.Equal(gateway.Process.Id, left.Nodes("gateways")[0].GetProperty("processId").GetInt32());

        cluster.Redis.Process.Kill();
        var withoutStore = await gateway.ClusterAsync(reply => reply.StoreState() == "down", "the store is down");
        Assert.Contains("Redis", withoutStore.Text("problem"));

        await cluster.Redis.RestartAsync();
        await gateway.ClusterAsync(reply => reply.StoreState() == "ok", "the store is back");

        cluster.Silos[0].Process.Kill();
        var alone = await gateway.ClusterAsync(reply => reply.StoreState() == "unknown", "no silo tells of the store");
        Assert.Contains("No silo is answering", alone.Text("problem"));
        Assert.Equal(JsonValueKind.Null, alone.GetProperty("silos").ValueKind);
        Assert.Equal(JsonValueKind.Null, alone.GetProperty("gateways").ValueKind);
    }
}
