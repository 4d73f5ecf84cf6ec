namespace Topics.Tests.Faults;

/// <summary>A failover with a healthy replica loses nothing, and gives no gap.</summary>
[Collection<Alone>]
public sealed class FailoverTests : IDisposable
{
    private readonly RedisGroup _redis = new();

    [Fact]
    public async Task Sentinel_fails_over_on_request_with_two_replicas_and_two_nodes()
    {
        await _redis.AddReplicatedAsync(replicas: 2);
        await _redis.AddSentinelsAsync(3);
        using var one = await HubProcess.ServeAsync(_redis.SentinelSetting);
        using var two = await HubProcess.ServeAsync(_redis.SentinelSetting);
        using var traffic = await Traffic.StartAsync([one, two]);
        Assert.Equal("OK", await _redis.Sentinels[2].CallAsync("sentinel", "failover", "main"));
        await RedisGroup.BecomesAsync(_redis.Primary, "slave");
        await traffic.VerifyAsync();
    }

    [Fact]
    public async Task A_killed_primary_comes_back()
    {
        await _redis.AddReplicatedAsync(replicas: 1);
        await _redis.AddSentinelsAsync(1);
        using var hub = await HubProcess.ServeAsync(_redis.SentinelSetting);
        using var traffic = await Traffic.StartAsync([hub]);
        _redis.Primary.Process.Kill();

        // It calls itself the primary again at the moment when the replica has just become one.
        await RedisGroup.BecomesAsync(_redis.Servers[1], "master");
        await _redis.Primary.RestartAsync();
        await RedisGroup.BecomesAsync(_redis.Primary, "slave");
        await traffic.VerifyAsync();
    }

    [Fact]
    public async Task A_frozen_primary_wakes()
    {
        await _redis.AddReplicatedAsync(replicas: 1);
        await _redis.AddSentinelsAsync(1);
        using var hub = await HubProcess.ServeAsync(_redis.SentinelSetting);
        using var traffic = await Traffic.StartAsync([hub]);
        _redis.Primary.Process.Freeze();
        await traffic.FlowsAsync();
        _redis.Primary.Process.Wake();
        await RedisGroup.BecomesAsync(_redis.Primary, "slave");
        await traffic.VerifyAsync();
    }

    [Fact]
    public async Task Without_Sentinel_the_hub_returns_to_the_same_primary_but_not_to_a_restarted_one()
    {
        await _redis.AddReplicatedAsync(replicas: 1);
        await _redis.AddSentinelsAsync(1);
        using var hub = await HubProcess.ServeAsync(_redis.SentinelSetting);
        _redis.Sentinels[0].Process.Kill();
        await _redis.Primary.CallAsync("client", "kill", "type", "normal");
        await hub.PublishEventuallyAsync("t", "x");

        await _redis.Primary.RestartAsync();
        Assert.Contains("No Sentinel", (await hub.SendAsync("POST", "/publish/t", "y")).Refused(503, "unavailable"));
    }

    [Fact]
    public async Task Roles_swap_behind_one_address_and_a_new_silo_still_joins()
    {
        await _redis.AddReplicatedAsync(replicas: 1);
        using var address = new Forwarder(_redis.Primary.Port);
        using var silo = await new HubProcess("Topics.Silo", [address.Setting]).ReadyAsync();
        using var gateway = await new HubProcess("Topics.Gateway", [address.Setting]).ReadyAsync();
        using var traffic = await Traffic.StartAsync([gateway]);
        Assert.Equal("OK", await _redis.Primary.CallAsync("failover"));
        await RedisGroup.BecomesAsync(_redis.Servers[1], "master");
        address.Target = _redis.Servers[1].Port;
        await traffic.FlowsAsync();

        // The gateway finds this silo only if its membership table has moved too.
        _redis.Primary.Process.Kill();
        using var successor = await new HubProcess("Topics.Silo", [address.Setting]).ReadyAsync();
        silo.Process.Terminate();
        Assert.Equal(0, await silo.Process.ExitAsync());
        await traffic.VerifyAsync();
    }

    [Fact]
    public async Task A_replica_is_promoted_behind_one_address_and_the_old_primary_is_never_told()
    {
        await _redis.AddReplicatedAsync(replicas: 1);
        using var address = new Forwarder(_redis.Primary.Port);
        using var hub = await HubProcess.ServeAsync(address.Setting);
        using var traffic = await Traffic.StartAsync([hub]);
        await _redis.Servers[1].CallAsync("replicaof", "no", "one");
        address.Target = _redis.Servers[1].Port;
        await traffic.FlowsAsync();
        _redis.Primary.Process.Kill();
        await traffic.VerifyAsync();
    }

    [Fact]
    public async Task Redis_Cluster_fails_over_on_request_and_then_loses_primaries()
    {
        await _redis.AddClusterAsync();
        var (first, replica) = await _redis.OwnersOfAsync("{topics}:heads");
        using var hub = await HubProcess.ServeAsync(first.Setting);
        using var traffic = await Traffic.StartAsync([hub]);
        Assert.Equal("OK", await replica.CallAsync("cluster", "failover", "takeover"));
        await RedisGroup.BecomesAsync(first, "slave");
        await RedisGroup.FollowedAsync(replica, 1);
        await traffic.FlowsAsync();

        replica.Process.Freeze();
        await RedisGroup.BecomesAsync(first, "master");
        await traffic.FlowsAsync();
        replica.Process.Wake();
        await RedisGroup.FollowedAsync(first, 1);
        await hub.MetricBecomesAsync("topics_store_replicas", 1);
        await traffic.FlowsAsync();

        // The only node that the settings name.
        first.Process.Kill();
        await traffic.VerifyAsync();
    }

    [Fact]
    public async Task When_a_replica_drops_out_the_primary_goes_on_without_it_until_it_is_back()
    {
        await _redis.AddReplicatedAsync(replicas: 2);
        using var hub = await HubProcess.ServeAsync(_redis.Primary.Setting);
        await hub.MetricBecomesAsync("topics_store_replicas", 2);
        _redis.Servers[2].Process.Freeze();
        await hub.PublishAsync("t", "held for a while");
        await hub.LogsOnceAsync("Going on with 1 of 2 replicas");
        Assert.Equal("1", await _redis.Servers[1].CallAsync("xlen", "{topics}:events:t"));

        _redis.Servers[2].Process.Wake();
        await hub.MetricBecomesAsync("topics_store_replicas", 2);
    }

    [Fact]
    public async Task With_required_replicas_nothing_is_acknowledged_or_shown_until_they_have_it()
    {
        await _redis.AddReplicatedAsync(replicas: 1);
        using var hub = await HubProcess.ServeAsync(_redis.Primary.Setting, "RedisReplicas=1");
        await hub.PublishAsync("other", "safe");
        using var stream = await hub.SubscribeAsync("t");
        var next = stream.NextAsync();
        _redis.Servers[1].Process.Freeze();

        // The first is left on the primary. The second would be answered from its key.
        for (var attempt = 0; attempt < 2; attempt++)
        {
            var refused = await hub.SendAsync("POST", "/publish/t", "held", "Idempotency-Key: k");
            Assert.Contains("Topics:RedisReplicas", refused.Refused(503, "unavailable"));
        }

        Assert.Equal("1", await _redis.Primary.CallAsync("xlen", "{topics}:events:t"));
        (await hub.SendAsync("GET", "/history/t")).Refused(503, "unavailable");
        Assert.Equal(["safe"], await hub.StoredAsync("other"));
        await hub.ReadinessBecomesAsync("ok, but the store is short of replicas, so publishes get 503");
        Assert.Equal(1, await hub.MetricAsync("topics_store_short_of_replicas"));
        Assert.False(next.IsCompleted);

        _redis.Servers[1].Process.Wake();
        await hub.ReadinessBecomesAsync("ok");
        var repeat = (await hub.SendAsync("POST", "/publish/t", "held", "Idempotency-Key: k")).Ok();
        Assert.True(repeat.GetProperty("duplicate").GetBoolean());
        Assert.Equal("held", (await next).Data);
        await hub.LogsOnceAsync("Publishes get 503");
    }

    public void Dispose() => _redis.Dispose();
}
