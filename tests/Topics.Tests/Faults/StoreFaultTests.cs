namespace Topics.Tests.Faults;

[Collection<Alone>]
public sealed class StoreFaultTests
{
    [Fact]
    public async Task When_Redis_loses_its_data_silos_exit_for_a_restart_and_readers_are_told()
    {
        using var cluster = await Cluster.StartAsync(silos: 2, gateways: 1);
        var gateway = cluster.Gateways[0];
        using var stream = await gateway.SubscribeAsync("t");
        await gateway.PublishAsync("t", "lost");
        await stream.ExpectAsync("lost");

        await cluster.Redis.CallAsync("flushall");
        foreach (var silo in cluster.Silos)
        {
            Assert.Equal(1, await silo.Process.ExitAsync());
            silo.Restart();
        }

        await Task.WhenAll(cluster.Silos.Select(silo => silo.ReadyAsync()));
        await ExpectGapThenAsync(gateway, stream, []);
    }

    [Fact]
    public async Task A_tail_lost_in_a_Sentinel_failover_is_a_gap_even_on_an_idle_topic()
    {
        Machine.Require("redis-sentinel", "redis-sentinel");
        using var primary = await RedisServer.StartAsync("repl-diskless-sync-delay 0");
        using var replica = await RedisServer.StartAsync($"replicaof 127.0.0.1 {primary.Port}");
        await Wait.UntilAsync(
            async () => (await replica.CallAsync("role")).Contains("connected", StringComparison.Ordinal),
            "the replica follows"
        );
        using var sentinel = await RedisServer.StartAsync("sentinel");
        await sentinel.CallAsync("sentinel", "monitor", "main", "127.0.0.1", $"{primary.Port}", "1");
        await sentinel.CallAsync("sentinel", "set", "main", "down-after-milliseconds", "1000");
        using var hub = await HubProcess.ServeAsync($"Redis={sentinel.Address},serviceName=main");
        using var stream = await hub.SubscribeAsync("t");
        await hub.PublishAsync("t", "replicated");
        await Wait.UntilAsync(
            async () => await replica.CallAsync("xlen", "{topics}:events:t") == "1",
            "the replica has the first event"
        );
        await Wait.UntilAsync(
            async () =>
                (await sentinel.CallAsync("sentinel", "replicas", "main")).Contains(
                    "master-link-status\nok",
                    StringComparison.Ordinal
                ),
            "Sentinel knows the replica"
        );

        replica.Process.Freeze();
        await primary.CallAsync("client", "kill", "type", "replica");
        await hub.PublishAsync("t", "only on the primary");
        await stream.ExpectAsync("replicated", "only on the primary");
        primary.Process.Kill();
        replica.Process.Wake();

        await ExpectGapThenAsync(hub, stream, ["replicated"]);
        Assert.False(hub.Process.HasExited);
    }

    [Theory]
    [InlineData("config set maxmemory 1", "config set maxmemory 0", "out of memory", "full")]
    [InlineData(
        "config set min-replicas-to-write 1",
        "config set min-replicas-to-write 0",
        "too few",
        "short_of_replicas"
    )]
    [InlineData("replicaof 127.0.0.1 PORT", "replicaof no one", "read-only", "read_only")]
    public async Task A_Redis_that_refuses_writes_gives_503_with_the_cause_until_it_is_mended(
        string harm,
        string cure,
        string cause,
        string metric
    )
    {
        using var redis = await RedisServer.StartAsync();
        using var hub = await HubProcess.ServeAsync(redis.Setting);
        await hub.PublishAsync("t", "before");

        // Its own port, so that it follows no other server.
        Assert.Equal(
            "OK",
            await redis.CallAsync(harm.Replace("PORT", $"{redis.Port}", StringComparison.Ordinal).Split(' '))
        );
        var refused = await hub.SendAsync("POST", "/publish/t", "refused");
        Assert.Contains(cause, refused.Refused(503, "unavailable"));
        Assert.NotNull(refused.Header("Retry-After"));
        await hub.MetricBecomesAsync("topics_store_" + metric, 1);

        await redis.CallAsync(cure.Split(' '));
        await hub.PublishEventuallyAsync("t", "after");
        Assert.Equal(["before", "after"], await hub.StoredAsync("t"));
        await hub.MetricBecomesAsync("topics_store_" + metric, 0);
        await hub.LogsOnceAsync("Publishes get 503");
    }

    [Fact]
    public async Task Risky_Redis_settings_are_warned_of_even_where_CONFIG_is_forbidden()
    {
        using var redis = await RedisServer.StartAsync(
            "maxmemory-policy allkeys-lru",
            "user default on nopass ~* &* +@all -config"
        );
        using var hub = await HubProcess.ServeAsync(redis.Setting);
        await hub.PublishAsync("t", "x");
        Assert.Matches("(?s)appendonly yes.*noeviction", hub.Log);
    }

    [Fact]
    public async Task The_hub_works_without_WAIT_INFO_and_CONFIG_and_says_so_once()
    {
        using var redis = await RedisServer.StartAsync("user default on nopass ~* &* +@all -config -wait -info");
        using var hub = await HubProcess.ServeAsync(redis.Setting);
        using var reader = await ResumingReader.OpenAsync(hub, "t");
        await hub.PublishAsync("t", "before");
        await redis.CallAsync("client", "kill", "type", "normal");
        await hub.PublishEventuallyAsync("t", "after");
        await reader.ExpectAsync("before", "after");
        foreach (var command in new[] { "WAIT", "INFO", "CONFIG" })
        {
            await hub.LogsOnceAsync("Redis forbids " + command);
        }

        using var strict = new HubProcess("topics", [redis.Setting, "RedisReplicas=1"]);
        Assert.Equal(1, await strict.Process.ExitAsync());
        Assert.Contains("Topics:RedisReplicas needs the command WAIT", strict.Log);
    }

    [Fact]
    public async Task A_full_disk_gives_503_with_the_cause_until_there_is_room()
    {
        // A limit on file size fails writes as a full disk does, and needs no mount. The runtime's double mapping would
        // trip over it.
        var limit = Machine.Require("prlimit", "util-linux");
        using var hub = new HubProcess(
            "topics",
            ["$DOTNET_EnableWriteXorExecute=0"],
            ["sh", "-c", "trap '' XFSZ; exec \"$@\"", "sh", limit, "--fsize=1000000:unlimited"]
        );
        await hub.ReadyAsync();
        using var stream = await hub.SubscribeAsync("t");
        await hub.PublishAsync("t", "before");
        Assert.Contains(
            "full",
            (await hub.SendAsync("POST", "/publish/t", new string('x', 1 << 20))).Refused(503, "unavailable")
        );
        Assert.Equal(["before"], await hub.StoredAsync("t"));

        using var mend = new ChildProcess([limit, $"--pid={hub.Process.Id}", "--fsize=unlimited"]);
        Assert.Equal(0, await mend.ExitAsync());
        var large = new string('y', 1 << 20);
        await hub.PublishAsync("t", large);
        await stream.ExpectAsync("before", large);
    }

    // Nothing is published until the gap has come: the hub must notice by itself. It may ask for a reconnect at any
    // point.
    private static async Task ExpectGapThenAsync(HubClient hub, EventStream stream, string[] kept)
    {
        async Task<(string Name, string Data)> NextAsync()
        {
            var item = await stream.NextAsync();
            await Wait.UntilAsync(
                async () =>
                {
                    if (item.EventType == "topics.reconnect")
                    {
                        stream.Dispose();
                        stream = await EventStream.OpenAsync(
                            await hub.SendRawAsync("GET", "/subscribe/t", null, "Last-Event-ID: " + stream.LastId)
                        );
                    }

                    item = item.EventType is "topics.reconnect" or "topics.open" ? await stream.NextAsync() : item;
                    return item.EventType is not ("topics.reconnect" or "topics.open");
                },
                "the stream goes on"
            );
            return (item.EventType, item.Data);
        }

        Assert.Equal("topics.gap", (await NextAsync()).Name);
        await hub.PublishEventuallyAsync("t", "new");
        foreach (var data in kept.Append("new"))
        {
            Assert.Equal(("message", data), await NextAsync());
        }
    }
}
