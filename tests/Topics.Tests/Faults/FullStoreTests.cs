using System.Globalization;
using System.Net;
using System.Text.RegularExpressions;
using Topics.Tests.Stores;

namespace Topics.Tests.Faults;

[Collection<Alone>]
public sealed class FullStoreTests
{
    private const string FullBody = "ok, but the store is full, so publishes get 503";

    [Theory]
    [InlineData("noeviction", 1 << 20)]
    [InlineData("allkeys-lru", 50_000)]
    public async Task A_full_Redis_keeps_a_reserve_and_is_purged_after_a_restart(string policy, int size)
    {
        using var redis = await RedisServer.StartAsync("maxmemory 24mb", "maxmemory-policy " + policy);
        using var hub = await HubProcess.ServeAsync(redis.Setting);
        await FillAsync(hub, "big", size);
        await ExpectFullAsync(hub);
        Assert.Equal("OK", await redis.CallAsync("set", "spare", new string('x', 100_000)));
        Assert.Equal(0, await NumberAsync(redis, "evicted_keys"));
        await hub.Restart().ReadyAsync();
        await ExpectRecoveryAsync(hub, "big");
    }

    [Fact]
    public async Task With_no_room_at_all_in_Redis_a_dead_silo_is_voted_out_and_a_new_one_joins_quietly()
    {
        using var cluster = await Cluster.StartAsync(gateways: 1);
        var gateway = cluster.Gateways[0];
        string[] topics = [.. HubClient.Numbers(0, 8).Select(number => "t" + number)];
        await Task.WhenAll(topics.Select(topic => gateway.PublishAsync(topic, "kept")));
        await cluster.Redis.CallAsync("config", "set", "maxmemory", "1");
        (await cluster.BusiestSiloAsync()).Process.Kill();
        foreach (var topic in topics)
        {
            await Wait.UntilAsync(() => Wait.SucceedsAsync(gateway.StoredAsync(topic)), "the topic has moved");
            using var stream = await gateway.SubscribeAsync(topic + "?since=all");
            await stream.ExpectAsync("kept");
        }

        using var onNewTopic = await gateway.SubscribeAsync("t0,new");
        await cluster.AddSilo().ReadyAsync();
        using var latecomer = await new HubProcess("Topics.Gateway", [cluster.Redis.Setting]).ReadyAsync();
        Assert.Equal(HttpStatusCode.NoContent, (await latecomer.SendAsync("DELETE", "/topics/t0")).Status);
        Assert.All([gateway, .. cluster.Silos], node => Assert.True(node.Log.Length < 2000, node.Log));
    }

    [Fact]
    public async Task A_Redis_that_evicts_what_expires_keeps_idempotency_keys_and_takes_events()
    {
        using var redis = await RedisServer.StartAsync("maxmemory 16mb", "maxmemory-policy volatile-lru");
        using var hub = await HubProcess.ServeAsync(redis.Setting);
        var id = await hub.PublishAsync("t", "once", "Idempotency-Key: k");

        // Another program's cache, which pushes out its own keys.
        const string Cache = "for i = 1, 40 do redis.call('SET', ARGV[1] .. i, string.rep('x', 50000), 'EX', 600) end";
        foreach (var prefix in HubClient.Numbers(0, 30))
        {
            await redis.CallAsync("eval", Cache, "0", $"cache:{prefix}:");
        }

        Assert.NotEqual(0, await NumberAsync(redis, "evicted_keys"));
        Assert.Equal(id, await hub.PublishAsync("t", "once", "Idempotency-Key: k"));
        await hub.PublishEventuallyAsync("t", "more");
        Assert.Equal(["once", "more"], await hub.StoredAsync("t"));
    }

    [Fact]
    public async Task A_Redis_that_hides_its_memory_is_reported_full_once_however_often_it_refuses()
    {
        using var redis = await RedisServer.StartAsync("maxmemory 16mb", "user default on nopass ~* &* +@all -info");
        using var hub = await HubProcess.ServeAsync(redis.Setting);
        for (var refusals = 0; refusals < 20; refusals++)
        {
            await FillAsync(hub, "big", 1_000_000);
        }

        await ExpectFullAsync(hub);
        await ExpectRecoveryAsync(hub, "big");
    }

    [Fact]
    public async Task A_batch_too_large_for_the_room_is_refused_without_the_store_counting_as_full()
    {
        using var redis = await RedisServer.StartAsync("maxmemory 16mb");
        using var hub = await HubProcess.ServeAsync(redis.Setting);
        var batch = Enumerable.Repeat(new { topic = "t", data = new string('x', 1_000_000) }, 15);
        var refused = await hub.SendAsync("POST", "/publish", batch);
        Assert.Contains("out of memory", refused.Json[0].GetProperty("error").Text("detail"));
        Assert.Equal(0, await hub.MetricAsync("topics_store_full"));
        await hub.PublishAsync("t", "small");
    }

    [Fact]
    public async Task Trimming_a_full_topic_reads_none_of_its_large_events()
    {
        using var redis = await RedisServer.StartAsync("appendonly no");
        using var hub = await HubProcess.ServeAsync(redis.Setting, "Retention:MaxBytes=8MiB");
        var large = new string('x', 1 << 20);
        var sentBefore = await NumberAsync(redis, "total_net_output_bytes");
        for (var count = 0; count < 24; count++)
        {
            await hub.PublishAsync("t", large);
        }

        Assert.Equal(8, (await hub.GetAsync("/topics/t")).GetProperty("events").GetInt32());
        Assert.InRange(await NumberAsync(redis, "total_net_output_bytes") - sentBefore, 0, large.Length);
    }

    [Fact]
    public Task An_embedded_store_that_fills_its_volume_restarts_is_purged_and_shrinks() =>
        Sandbox.RunAsync(this, async () =>
        {
            await using var volume = await SmallVolume.MountAsync();
            using var hub = await HubProcess.ServeAsync("DataDirectory=" + volume.Path);
            await FillAsync(hub, "big", 100_000);
            await ExpectFullAsync(hub);
            await hub.Restart().ReadyAsync();
            await ExpectRecoveryAsync(hub, "big");
            await Wait.UntilAsync(() => volume.LengthOf("topics.db") < 4 << 20, "the file shrinks");
        });

    [Fact]
    public Task On_a_volume_that_another_program_filled_the_hub_restarts_and_purges_small_events() =>
        Sandbox.RunAsync(this, async () =>
        {
            await using var volume = await SmallVolume.MountAsync();
            using var hub = await HubProcess.ServeAsync("DataDirectory=" + volume.Path);

            // The two topics share every page, so deleting one changes far more than the disk has room for.
            var data = new string('x', 1000);
            for (var round = 0; round < 3000; round++)
            {
                (
                    await hub.SendAsync(
                        "POST",
                        "/publish",
                        new[] { new { topic = "a", data }, new { topic = "b", data } }
                    )
                ).Ok();
            }

            hub.Process.Terminate();
            Assert.Equal(0, await hub.Process.ExitAsync());
            volume.FillUp();
            await hub.Restart().ReadyAsync();
            await hub.ReadinessBecomesAsync(FullBody);
            Assert.Equal(HttpStatusCode.NoContent, (await hub.SendAsync("DELETE", "/topics/a")).Status);
            Assert.Equal(1000, (await hub.StoredAsync("b")).Length);
            await ExpectRecoveryAsync(hub, "b");
        });

    [Fact]
    public Task A_volume_that_fills_under_the_running_hub_leaves_room_for_what_is_still_in_the_log() =>
        Sandbox.RunAsync(this, async () =>
        {
            await using var volume = await SmallVolume.MountAsync();
            using var hub = await HubProcess.ServeAsync("DataDirectory=" + volume.Path);
            for (var count = 0; count < 35; count++)
            {
                await hub.PublishAsync("big", new string('x', 100_000));
            }

            volume.FillUp();
            await hub.ReadinessBecomesAsync(FullBody);
            Assert.Equal(HttpStatusCode.NoContent, (await hub.SendAsync("DELETE", "/topics/big")).Status);
        });

    [Fact]
    public Task A_file_that_cannot_shrink_and_has_no_room_to_be_rebuilt_uses_its_freed_pages_again() =>
        Sandbox.RunAsync(this, async () =>
        {
            using var roomy = new TempFolder();
            await using (var earlier = await Hub.StartAsync("DataDirectory=" + roomy.Path))
            {
                for (var count = 0; count < 31; count++)
                {
                    await earlier.PublishAsync("big", new string('x', 1 << 20));
                }
            }

            // As version 0.1 left its files.
            SqliteEventLogTests.Execute(roomy.File("topics.db"), "PRAGMA auto_vacuum = NONE; VACUUM");
            await using var volume = await SmallVolume.MountAsync();
            File.Copy(roomy.File("topics.db"), Path.Combine(volume.Path, "topics.db"));
            using var hub = await HubProcess.ServeAsync("DataDirectory=" + volume.Path);
            await hub.ReadinessBecomesAsync(FullBody);
            await ExpectRecoveryAsync(hub, "big");
            for (var count = 0; count < 100; count++)
            {
                await hub.PublishAsync("again", new string('x', 100_000));
            }
        });

    [Fact]
    public Task A_volume_that_reports_no_size_does_not_count_as_full() => Sandbox.RunAsync(this, async () =>
        {
            await using var volume = await SmallVolume.MountAsync(size: "0");
            Assert.Equal(0, new DriveInfo(volume.Path).AvailableFreeSpace);
            using var hub = await HubProcess.ServeAsync("DataDirectory=" + volume.Path);
            await hub.PublishAsync("t", "x");
            Assert.Equal(["x"], await hub.StoredAsync("t"));
        });

    private static async Task FillAsync(HubClient hub, string topic, int size)
    {
        var data = new string('x', size);
        var reply = await hub.SendAsync("POST", "/publish/" + topic, data);
        for (var count = 0; reply.Status == HttpStatusCode.OK && count < 2000; count++)
        {
            reply = await hub.SendAsync("POST", "/publish/" + topic, data);
        }

        Assert.Contains("Purge topics", reply.Refused(503, "unavailable"));
    }

    private static async Task ExpectFullAsync(HubProcess hub)
    {
        await hub.ReadinessBecomesAsync(FullBody);
        Assert.Equal(1, await hub.MetricAsync("topics_store_full"));
        using var onNewTopic = await hub.SubscribeAsync("new");
        await hub.LogsOnceAsync("Publishes get 503");
    }

    private static async Task ExpectRecoveryAsync(HubProcess hub, string topic)
    {
        Assert.NotEmpty(await hub.StoredAsync(topic));
        Assert.Equal(HttpStatusCode.NoContent, (await hub.SendAsync("DELETE", "/topics/" + topic)).Status);
        await hub.PublishEventuallyAsync("t", new string('x', 100_000));
        await hub.ReadinessBecomesAsync("ok");
    }

    private static async Task<long> NumberAsync(RedisServer redis, string field)
    {
        var value = Regex.Match(await redis.CallAsync("info"), $@"^{field}:(\d+)", RegexOptions.Multiline).Groups[1];
        return long.Parse(value.Value, CultureInfo.InvariantCulture);
    }
}
