using System.Diagnostics;
using System.IO.Pipelines;
using System.Net;
using Topics.Tests.Subscribing;

namespace Topics.Tests.Deployment;

/// <summary>What passes through the shipped nginx configuration while a gateway is up.</summary>
public sealed class NginxTests
{
    [Fact]
    public async Task Events_arrive_at_once_through_a_further_proxy_with_default_buffering()
    {
        await using var hub = await Hub.StartAsync();
        using var shipped = await Nginx.StartShippedAsync(hub.Port, "127.0.0.1");
        using var outer = await Nginx.StartOrdinaryAsync(shipped.Url, Wait.Patience);

        using var stream = await outer.SubscribeAsync("news", null, "Accept-Encoding: gzip");
        using var bundle = await Bundle.OpenAsync(outer, "news");

        foreach (var data in HubClient.Numbers(0, 3))
        {
            await hub.PublishAsync("news", data);
            await stream.ExpectAsync(data);
            Assert.Equal(data, (await bundle.NextAsync()).Data);
        }
    }

    [Fact]
    public async Task An_idle_stream_outlasts_three_read_timeouts_of_a_further_proxy()
    {
        var readTimeout = TimeSpan.FromSeconds(5);
        await using var hub = await Hub.StartAsync("Stream:Heartbeat=500ms");
        using var shipped = await Nginx.StartShippedAsync(hub.Port, "127.0.0.1");
        using var outer = await Nginx.StartOrdinaryAsync(shipped.Url, readTimeout);
        using var response = await outer.SendRawAsync("GET", "/subscribe/quiet");
        using var lines = new StreamReader(await response.Content.ReadAsStreamAsync());
        async Task<string> NextAsync() =>
            await lines.ReadLineAsync().WaitAsync(Wait.Patience) ?? throw new IOException("The stream was cut.");

        for (var idle = Stopwatch.StartNew(); idle.Elapsed < 3 * readTimeout; )
        {
            await NextAsync();
        }

        await hub.PublishAsync("quiet", "still here");
        await Wait.UntilAsync(
            async () => await NextAsync() == "data: still here",
            "the event arrives on the same connection"
        );
    }

    [Fact]
    public async Task A_PUT_upload_is_unbuffered_and_larger_than_nginx_allows_by_default()
    {
        await using var hub = await Hub.StartAsync();
        using var nginx = await Nginx.StartShippedAsync(hub.Port, "127.0.0.1");
        using var stream = await nginx.SubscribeAsync("build");
        var body = new Pipe();
        var reply = nginx.SendAsync("PUT", "/publish/build?split=lines", new StreamContent(body.Reader.AsStream()));

        // Blank lines are no events. They push each line out of HttpClient's own buffer.
        foreach (var line in HubClient.Numbers(0, 4).Select(number => number + new string('x', 500_000)))
        {
            await body
                .Writer.WriteAsync(System.Text.Encoding.UTF8.GetBytes(line + new string('\n', 10_000)))
                .AsTask()
                .WaitAsync(Wait.Patience);
            await stream.ExpectAsync(line);
        }

        await body.Writer.CompleteAsync();
        Assert.Equal(4, (await reply).Ok().GetProperty("count").GetInt32());
    }

    [Fact]
    public async Task An_upload_that_is_cut_off_closes_its_topic_as_incomplete()
    {
        await using var hub = await Hub.StartAsync();
        using var nginx = await Nginx.StartShippedAsync(hub.Port, "127.0.0.1");
        using var stream = await nginx.SubscribeAsync("build");

        using (var upload = await Upload.StartAsync(nginx.Port, "/publish/build?split=lines&close=true"))
        {
            await upload.SendAsync("one\n");
            await stream.ExpectAsync("one");
        }

        Assert.False((await stream.NoticeAsync("topics.closed")).GetProperty("complete").GetBoolean());
    }

    [Fact]
    public async Task A_hundred_of_the_longest_names_resume_with_their_id()
    {
        await using var hub = await Hub.StartAsync();
        using var nginx = await Nginx.StartShippedAsync(hub.Port, "127.0.0.1");
        string[] topics =
        [
            .. Enumerable.Range(100, 100).Select(number => Uri.EscapeDataString(number + new string('é', 126))),
        ];
        using var first = await nginx.SubscribeAsync(string.Join(',', topics));
        await nginx.PublishAsync(topics[^1], "missed");

        using var second = await nginx.SubscribeAsync(string.Join(',', topics), first.LastId);

        await second.ExpectAsync("missed");
    }

    [Fact]
    public async Task Publishes_reach_the_hub_with_their_own_method_and_path()
    {
        await using var hub = await Hub.StartAsync();
        using var nginx = await Nginx.StartShippedAsync(hub.Port, "127.0.0.1");

        Assert.Equal("a/b", (await nginx.GetAsync("/publish/a%2Fb?message=1%2B1")).Text("topic"));
        (await nginx.SendAsync("GET", "/publish/a/b")).Refused(400, "invalid_parameter");
        (await nginx.SendAsync("DELETE", "/publish/a/b")).Refused(405, "method_not_allowed");
        (await nginx.SendAsync("PUT", "/publish/a/../b", "x")).Refused(400, "invalid_topic");
        (await nginx.SendAsync("PUT", "/publish/a%252Fb", "x")).Refused(400, "invalid_topic");

        Assert.Equal(["1+1"], await hub.StoredAsync("a/b"));
    }

    [Theory]
    [InlineData("POST", "/publish/news?message=hi")]
    [InlineData("GET", "/publish/news?message=hi")]
    [InlineData("POST", "/close/news")]
    public async Task The_hub_knows_its_own_origin_by_name_and_port(string method, string path)
    {
        await using var hub = await Hub.StartAsync("Auth:AllowAnonymous=true");
        using var nginx = await Nginx.StartShippedAsync(hub.Port, "127.0.0.1");

        (await nginx.SendAsync(method, path, null, "Host: hub.example:8443", "Origin: http://hub.example")).Refused(
            403,
            "origin_not_allowed"
        );
        (await nginx.SendAsync(method, path, null, "Host: hub.example:8443", "Origin: http://hub.example:8443")).Ok();
    }

    [Fact]
    public async Task No_query_reaches_a_log_even_when_a_request_fails()
    {
        await using var hub = await Hub.StartAsync();
        using var nginx = await Nginx.StartShippedAsync(hub.Port, "127.0.0.1");
        using var failing = await Nginx.StartShippedAsync(hub.Port, "127.0.0.2");

        foreach (
            var (proxy, status) in new[] { (nginx, HttpStatusCode.OK), (failing, HttpStatusCode.ServiceUnavailable) }
        )
        {
            var reply = await proxy.SendAsync(
                "GET",
                "/publish/news?message=private&access_token=private",
                null,
                "Referer: http://localhost/?access_token=private"
            );
            Assert.Equal(status, reply.Status);
            await Wait.UntilAsync(
                () => proxy.Log.Contains($"GET \"/publish/news\" {(int)status}", StringComparison.Ordinal),
                "the request is logged"
            );
            Assert.DoesNotContain("private", proxy.Log, StringComparison.Ordinal);
        }
    }
}
