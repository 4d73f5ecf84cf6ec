using Topics.Tests.Subscribing;

namespace Topics.Tests.Deployment;

/// <summary>What passes through the shipped Caddy, HAProxy and Traefik configurations while gateways are up.</summary>
public sealed class ProxyTests(SharedHub shared) : OnSharedHub(shared)
{
    public static TheoryData<string> Proxies => [.. Proxy.Shipped];

    [Theory, MemberData(nameof(Proxies))]
    public async Task Lines_pass_both_ways_as_they_are_written_and_a_cut_reaches_the_hub(string name)
    {
        using var proxy = await StartAsync(name);
        using var stream = await proxy.SubscribeAsync(Topic, null, "Accept-Encoding: gzip");

        using (var upload = await Upload.StartAsync(proxy.Port, $"/publish/{Topic}?split=lines&close=true"))
        {
            foreach (var line in HubClient.Numbers(0, 3))
            {
                await upload.SendAsync(line + "\n");
                await stream.ExpectAsync(line);
            }
        }

        Assert.False((await stream.NoticeAsync("topics.closed")).GetProperty("complete").GetBoolean());
    }

    [Theory, MemberData(nameof(Proxies))]
    public async Task A_bundle_passes_as_it_is_written(string name)
    {
        using var proxy = await StartAsync(name);
        using var bundle = await Bundle.OpenAsync(proxy, Topic);

        await Hub.PublishAsync(Topic, "live");

        Assert.Equal("live", (await bundle.NextAsync()).Data);
    }

    [Theory, MemberData(nameof(Proxies))]
    public async Task A_subscriber_that_leaves_is_gone_from_the_hub(string name)
    {
        using var proxy = await StartAsync(name);

        // Text has no heartbeats, so no failed write can give the disconnect away.
        using (await proxy.SendRawAsync("GET", $"/subscribe/{Topic}?format=text"))
        {
            Assert.Equal(1, await Hub.SubscribersAsync(Topic));
        }

        await Wait.UntilAsync(async () => await Hub.SubscribersAsync(Topic) == 0, "the stream has ended");
    }

    [Theory, MemberData(nameof(Proxies))]
    public async Task A_stream_that_the_hub_aborts_does_not_arrive_as_finished(string name)
    {
        if (name == "caddy")
        {
            using var caddy = new ChildProcess([Machine.Require("caddy", "caddy"), "version"]);
            await caddy.ExitAsync();
            var isOld = caddy.Output.TrimStart('v').StartsWith("2.6.", StringComparison.Ordinal);
            Assert.SkipWhen(isOld, "Caddy 2.6 finishes an aborted response, as docs/deployment.md warns.");
        }

        using var proxy = await StartAsync(name);
        await Hub.PublishAsync(Topic, "half");
        using var response = await proxy.SendRawAsync("GET", $"/subscribe/{Topic}?since=all&format=plain");
        using var stream = await EventStream.OpenAsync(response);
        await stream.ExpectAsync("half");

        (await Hub.SendAsync("PUT", $"/close/{Topic}?after=0s")).Ok();

        await Assert.ThrowsAnyAsync<IOException>(() => stream.TryNextAsync());
    }

    [Theory, MemberData(nameof(Proxies))]
    public async Task A_batch_of_16_MiB_passes(string name)
    {
        using var proxy = await StartAsync(name);

        await PublishLargestBatchAsync(proxy);
    }

    [Fact]
    public async Task A_batch_of_16_MiB_passes_nginx()
    {
        using var nginx = await Nginx.StartShippedAsync(Hub.Port, "127.0.0.1");

        await PublishLargestBatchAsync(nginx);
    }

    [Theory, MemberData(nameof(Proxies))]
    public async Task Hosts_paths_and_long_lists_reach_the_hub_as_they_were_sent(string name)
    {
        using var proxy = await StartAsync(name);
        var longNames = Enumerable.Range(100, 100).Select(number => Topic + number + new string('é', 119));

        (await proxy.SendAsync("GET", "/topics", null, "Host: hub.example")).Refused(403, "host_not_allowed");
        (await proxy.SendAsync("POST", $"/publish/{Topic}/../b", "x")).Refused(400, "invalid_topic");
        Assert.Equal(Topic + "/b", (await proxy.GetAsync($"/publish/{Topic}%2Fb?message=x")).Text("topic"));
        using var stream = await proxy.SubscribeAsync(string.Join(',', longNames.Select(Uri.EscapeDataString)));
    }

    [Fact]
    public async Task An_open_hub_behind_default_Apache_answers_only_to_loopback_names()
    {
        using var apache = await Proxy.StartDefaultApacheAsync(Hub.Url);

        await apache.PublishAsync(Topic, "x");
        var reply = await apache.SendAsync("GET", "/topics", null, "Host: hub.example", "X-Forwarded-Host: localhost");

        Assert.Contains("hub.example", reply.Refused(403, "host_not_allowed"));
    }

    private Task<Proxy> StartAsync(string name) => Proxy.StartShippedAsync(name, Hub.Port, Hub.Port);

    private async Task PublishLargestBatchAsync(HubClient proxy)
    {
        const int BatchBytes = 16 << 20;
        const int Events = 16;
        const int EventBytes = 1_000_000;
        var item = $$"""{"topic":"{{Topic}}","data":"{{new string('x', EventBytes)}}"}""";
        var batch = $"[{string.Join(',', Enumerable.Repeat(item, Events))}]".PadRight(BatchBytes);

        var reply = await proxy.SendAsync("POST", "/publish", batch);

        Assert.Equal(Events, reply.Ok().GetArrayLength());
    }
}
