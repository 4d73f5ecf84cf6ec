using System.Text.Json;
using Microsoft.Extensions.DependencyInjection;
using Topics.Gateway.Overview;
using Topics.Grains.Cluster;
using Topics.Grains.Log;

namespace Topics.Tests.Overview;

public sealed class OverviewTests
{
    [Fact]
    public async Task The_embedded_hub_is_one_silo_and_one_gateway_on_sqlite()
    {
        await using var hub = await Hub.StartAsync();
        using var stream = await hub.SubscribeAsync("news");

        var cluster = await hub.GetAsync("/cluster");

        Assert.Equal(JsonValueKind.Null, cluster.GetProperty("problem").ValueKind);
        Assert.Equal("""{"kind":"sqlite","state":"ok","shards":["ok"]}""", cluster.GetProperty("store").GetRawText());
        var silo = Assert.Single(cluster.Nodes("silos"));
        Assert.Equal("active", silo.Text("state"));
        Assert.Equal(JsonValueKind.Null, silo.GetProperty("address").ValueKind);
        var gateway = Assert.Single(cluster.Nodes("gateways"));
        Assert.Equal(1, gateway.GetProperty("streams").GetInt32());
        Assert.Equal(Environment.ProcessId, gateway.GetProperty("processId").GetInt32());
        Assert.True(gateway.GetProperty("self").GetBoolean());
    }

    [Fact]
    public async Task Hubs_on_redis_list_each_other_and_a_full_store_without_its_password()
    {
        const string Password = "a-secret-of-redis";
        using var redis = await RedisServer.StartAsync("requirepass " + Password);
        string[] Settings() => [.. redis.NodeSettings(), $"{redis.Setting},password={Password}"];
        await using var first = await Hub.StartAsync(Settings());
        await using var second = await Hub.StartAsync(Settings());

        var cluster = await first.ClusterAsync(cluster => cluster.Nodes("gateways").Length == 2, "both are listed");

        Assert.Equal("redis", cluster.GetProperty("store").Text("kind"));
        Assert.Equal([true, false], cluster.Nodes("gateways").Select(node => node.GetProperty("self").GetBoolean()));
        Assert.Equal(2, cluster.Nodes("silos").Select(silo => silo.Text("address")).Distinct().Count());

        await redis.CallAsync("-a", Password, "config", "set", "maxmemory", "1");
        var full = await second.ClusterAsync(cluster => cluster.StoreState() == "full", "the store is full");
        Assert.DoesNotContain(Password, full.GetRawText());
        await redis.CallAsync("-a", Password, "config", "set", "maxmemory", "0");
    }

    [Fact]
    public async Task With_a_released_silo_the_silos_are_listed_and_no_call_is_made_that_it_lacks()
    {
        var oldSilo = new OldSilo();
        await using var hub = await Hub.StartAsync(
            services => services.AddSingleton<IOutgoingGrainCallFilter>(oldSilo),
            []
        );

        var cluster = await hub.GetAsync("/cluster");

        Assert.Equal("ok", cluster.StoreState());
        Assert.Single(cluster.Nodes("silos"));
        Assert.Equal(JsonValueKind.Null, cluster.GetProperty("gateways").ValueKind);
        Assert.False(oldSilo.WasAskedForGateways);
    }

    [Fact]
    public void Each_shard_has_its_worst_trouble_and_the_store_its_worst_shard()
    {
        StoreTrouble[] troubles =
        [
            StoreTrouble.None,
            StoreTrouble.Moving,
            StoreTrouble.ShortOfReplicas,
            StoreTrouble.Full | StoreTrouble.ReadOnly,
            StoreTrouble.Down,
        ];

        var store = StoreStates.Describe(
            "redis",
            [.. troubles.Select(trouble => new StoreStatus(1, trouble))],
            fault: null
        );

        Assert.Equal(["ok", "moving", "short-of-replicas", "read-only", "down"], store.Shards);
        Assert.Equal("down", store.State);
    }

    /// <summary>Leaves out of each probe's answer what version 0.1 does not send.</summary>
    private sealed class OldSilo : IOutgoingGrainCallFilter
    {
        public bool WasAskedForGateways { get; private set; }

        public async Task Invoke(IOutgoingGrainCallContext context)
        {
            if (context.InterfaceMethod.DeclaringType == typeof(IGatewayListGrain))
            {
                WasAskedForGateways = true;
            }

            await context.Invoke();
            if (context.Result is ClusterStatus status)
            {
                context.Result = new ClusterStatus(status.Membership, status.Generation, Shards: null);
            }
        }
    }
}
