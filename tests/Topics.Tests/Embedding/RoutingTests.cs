using System.IO.Compression;
using System.Net;
using System.Net.ServerSentEvents;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http.Timeouts;
using Microsoft.AspNetCore.HttpOverrides;
using Microsoft.AspNetCore.Rewrite;
using Microsoft.AspNetCore.TestHost;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Topics.Tests.Embedding;

public sealed class RoutingTests
{
    [Fact]
    public async Task Names_are_read_as_they_were_sent_wherever_the_hub_is_mounted()
    {
        await using var app = await TestApp.StartAsync(
            new()
            {
                Map = app =>
                {
                    app.UseForwardedHeaders(new() { ForwardedHeaders = ForwardedHeaders.XForwardedPrefix });
                    app.UseRewriter(new RewriteOptions().AddRewrite("^old$", "api/events/history/a/b", true));
                    app.UsePathBase("/shop");
                    app.UseRouting();
                    app.UseAuthorization();
                    app.MapTopics("/api/events/");
                },
            }
        );

        foreach (var prefix in new[] { "/api/events", "/shop/api/events", "/SHOP/API/%65vents" })
        {
            using var hub = new HubClient(app.Url + prefix);
            using var stream = await hub.SubscribeAsync("caf%C3%A9/a+b,a%2Fb");
            await hub.PublishAsync("cafe%CC%81/a%2Bb", "one");
            await stream.ExpectAsync("one");
            await hub.PublishAsync("a/b/", "two", "X-Forwarded-Prefix: /outer/proxy");
            await stream.ExpectAsync("two");

            foreach (var name in new[] { "a%252Fb", "%2541", "%FF", "a/../b", "a/%2E%2E/b", "a//b" })
            {
                (await hub.SendAsync("POST", "/publish/" + name, "bad")).Refused(400, "invalid_topic");
            }
        }

        Assert.Equal(3, (await app.GetAsync("/old")).GetProperty("events").GetArrayLength());
    }

    [Fact]
    public async Task Below_the_prefix_the_hub_answers_as_it_does_on_its_own()
    {
        await using var app = await TestApp.StartAsync();

        var page = await app.SendAsync("GET", "/events?topic=news");
        Assert.Equal(app.Url + "/events/?topic=news", page.Response.RequestMessage!.RequestUri!.ToString());
        Assert.Contains("<title>", page.Body);
        Assert.Equal(HttpStatusCode.OK, (await app.Hub.SendAsync("GET", "/console/main.js")).Status);
        Assert.True((await app.Hub.GetAsync("/openapi.json")).GetProperty("paths").TryGetProperty("/publish", out _));
        Assert.True(await app.Hub.IsReadyAsync());
        (await app.Hub.SendAsync("GET", "/nothing")).Refused(404, "not_found");
        (await app.Hub.SendAsync("DELETE", "/publish/news")).Refused(405, "method_not_allowed");

        (await app.Hub.SendAsync("POST", "/publish/log?split=lines&close=true", "one\ntwo\n")).Ok();
        Assert.Equal("one\ntwo\n", (await app.Hub.SendAsync("GET", "/subscribe/log?since=all&format=text")).Body);
    }

    [Fact]
    public async Task A_stream_is_live_through_compression_timeouts_and_an_output_cache()
    {
        await using var app = await TestApp.StartAsync(
            new()
            {
                Build = builder =>
                {
                    var policy = new RequestTimeoutPolicy { Timeout = TimeSpan.FromMilliseconds(1) };
                    builder.Services.AddResponseCompression(options => options.MimeTypes = ["text/*"]);
                    builder.Services.AddRequestTimeouts(options => options.DefaultPolicy = policy);
                    builder.Services.AddOutputCache(options => options.AddBasePolicy(cache => cache.Cache()));
                },
                Map = app =>
                {
                    app.UseResponseCompression().UseRequestTimeouts().UseOutputCache();
                    app.MapTopics("/events");
                },
            }
        );
        Assert.Empty(await app.Hub.StoredAsync("news"));

        using var response = await app.Hub.SendRawAsync("GET", "/subscribe/news", null, "Accept-Encoding: gzip");
        var body = new GZipStream(await response.Content.ReadAsStreamAsync(), CompressionMode.Decompress);
        using var compressed = new EventStream(response, SseParser.Create(body));
        await compressed.NoticeAsync("topics.open");
        using var plain = await app.Hub.SubscribeAsync("news");
        await app.Publisher.PublishAsync("news", "hello");

        await compressed.ExpectAsync("hello");
        await plain.ExpectAsync("hello");
        Assert.Equal(["hello"], await app.Hub.StoredAsync("news"));
    }

    [Fact]
    public async Task The_authorization_of_the_app_comes_first()
    {
        await using var app = await TestApp.StartAsync(
            new()
            {
                Build = builder =>
                    builder
                        .Services.AddAuthorizationBuilder()
                        .SetFallbackPolicy(new AuthorizationPolicyBuilder().RequireAuthenticatedUser().Build()),
                Map = app =>
                {
                    app.MapTopics("/events");
                    app.MapTopics("/open").AllowAnonymous();
                    app.MapTopics("/staff").RequireAuthorization(policy => policy.RequireRole("staff"));
                },
            }
        );
        var ann = await app.SignInAsync("ann");

        Assert.Equal(HttpStatusCode.Unauthorized, (await app.SendAsync("GET", "/events/history/news")).Status);
        Assert.Equal(HttpStatusCode.OK, (await app.SendAsync("GET", "/events/history/news", null, ann)).Status);
        Assert.Equal(HttpStatusCode.OK, (await app.SendAsync("GET", "/open/history/news")).Status);
        Assert.Equal(HttpStatusCode.Forbidden, (await app.SendAsync("GET", "/staff/history/news", null, ann)).Status);
    }

    [Fact]
    public async Task It_works_on_a_test_server()
    {
        using var folder = new TempFolder();
        var builder = TestApp.CreateBuilder(folder);
        builder.WebHost.UseTestServer();
        builder.AddTopics().AllowAnyone(grants => grants.Add("admin"));
        await using var app = builder.Build();
        app.MapTopics("/events");
        await app.StartAsync();
        using var client = app.GetTestClient();

        using var stream = await EventStream.OpenAsync(
            await client.GetAsync("/events/subscribe/caf%C3%A9/*", HttpCompletionOption.ResponseHeadersRead)
        );
        await stream.NoticeAsync("topics.open");
        (await Reply.ReadAsync(await client.PostAsync("/events/publish/caf%C3%A9/1", new StringContent("hello")))).Ok();

        await stream.ExpectAsync("hello");
        await app.StopAsync();
    }

    [Fact]
    public async Task Mistakes_in_mapping_name_their_cure()
    {
        using var folder = new TempFolder();
        await using var app = TestApp.CreateBuilder(folder).Build();

        Assert.Contains("AddTopics", Assert.Throws<InvalidOperationException>(() => app.MapTopics("/events")).Message);
        Assert.Contains("prefix", Assert.Throws<ArgumentException>(() => app.MapTopics("/")).Message);
    }
}
