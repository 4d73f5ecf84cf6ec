using System.Diagnostics;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Topics.AspNetCore;

namespace Topics.Tests.Embedding;

public sealed class LifetimeTests
{
    [Fact]
    public async Task A_service_publishes_from_its_start_to_its_stop_and_open_streams_do_not_delay_that()
    {
        using var data = new TempFolder();
        var plan = new AppPlan { Settings = ["DataDirectory=" + data.Path] };
        await using (
            var app = await TestApp.StartAsync(
                plan with
                {
                    Build = builder => builder.Services.AddHostedService<Greeter>(),
                }
            )
        )
        {
            using var stream = await app.Hub.SubscribeAsync("news?since=all");
            await stream.ExpectAsync("hello");

            var clock = Stopwatch.StartNew();
            await app.StopAsync();

            // The host would wait for a stream for 30 s.
            Assert.InRange(clock.Elapsed.TotalSeconds, 0, 20);
            await stream.ExpectFarewellAsync("shutdown");
            var late = await Assert.ThrowsAsync<TopicPublishException>(() =>
                app.Publisher.PublishAsync("news", "late")
            );
            Assert.Equal(("shutting_down", true), (late.Code, late.IsTransient));
        }

        await using var next = await TestApp.StartAsync(plan);
        Assert.Equal(["hello", "goodbye"], await next.Hub.StoredAsync("news"));
    }

    [Fact]
    public async Task A_reader_whose_HTTP2_connection_has_stalled_does_not_hold_up_the_stop()
    {
        static void Build(WebApplicationBuilder builder)
        {
            builder.Configuration["Kestrel:EndpointDefaults:Protocols"] = "Http2";
            builder.WebHost.ConfigureKestrel(kestrel => kestrel.Limits.MinResponseDataRate = null);
            builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = 2 * Wait.Patience);
        }

        await using var app = await TestApp.StartAsync(new() { Build = Build });

        // Its windows are so large that TCP stalls first.
        using var reader = JavaScript.Node.Start(
            app.Url,
            """
            const session = (await import("node:http2")).connect(url, { settings: { initialWindowSize: 1 << 30 } });
            session.on("connect", () => session.setLocalWindowSize(1 << 30));
            session.request({ ":path": "/events/subscribe/news" }).once("data", () => console.log("open"));
            """
        );
        await Wait.UntilAsync(() => reader.Output.Length > 0, "the stream is open");
        reader.Freeze();
        for (var megabytes = 0; megabytes < 20; megabytes++)
        {
            await app.Publisher.PublishAsync("news", new string('x', 1 << 20));
        }

        await app.StopAsync().WaitAsync(Wait.Patience);
        Assert.DoesNotContain(app.Log.Lines, line => line.StartsWith("Error", StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_mistaken_setting_or_a_store_in_use_fails_the_start_with_the_cause()
    {
        await using var first = await TestApp.StartAsync();
        var sameStore = "DataDirectory=" + first.Folder.File("topics-data");

        Assert.Contains("Did you mean Topics:Retention:MaxEvents?", await FailToStartAsync("Retention:MaxEvnts=5"));
        Assert.Contains("topics-data", await FailToStartAsync(sameStore));
    }

    [Fact]
    public async Task Two_instances_and_a_hub_of_its_own_form_a_cluster_with_no_port_settings()
    {
        using var redis = await RedisServer.StartAsync();
        var plan = new AppPlan { Settings = [redis.Setting] };
        var apps = await Task.WhenAll(TestApp.StartAsync(plan), TestApp.StartAsync(plan));
        await using var one = apps[0];
        await using var two = apps[1];
        using var hub = await HubProcess.ServeAsync(redis.Setting);
        using var atTwo = await two.Hub.SubscribeAsync("news");
        using var atHub = await hub.SubscribeAsync("news");

        await one.Publisher.PublishAsync("news", "from an app");
        await hub.PublishAsync("news", "from the hub");
        await one.StopAsync();
        await two.Publisher.PublishAsync("news", "after one has left");

        await atTwo.ExpectAsync("from an app", "from the hub", "after one has left");
        await atHub.ExpectAsync("from an app", "from the hub", "after one has left");
    }

    [Fact]
    public async Task The_app_runs_while_Redis_is_away_and_outlives_a_node_that_fails()
    {
        using var redis = await RedisServer.StartAsync();
        redis.Process.Kill();
        await using var app = await TestApp.StartAsync(new() { Settings = [redis.Setting] });
        Assert.NotEmpty(await app.SignInAsync("ann"));
        Assert.False(await app.Hub.IsReadyAsync());

        await redis.RestartAsync();
        await app.Hub.PublishEventuallyAsync("news", "before");

        // A hub of its own exits when the cluster's membership is lost.
        await redis.CallAsync("flushall");
        await Wait.UntilAsync(() => app.Log.Has("starts it again by itself"), "the node fails");
        await app.Publisher.PublishAsync("news", "after");
        using var after = await app.Hub.SubscribeAsync("news");
        await app.Publisher.PublishAsync("news", "live");

        await after.ExpectAsync("live");
        Assert.False(
            app.Services.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping.IsCancellationRequested
        );
        Assert.Single(app.Log.Lines, line => line.Contains("starts it again by itself", StringComparison.Ordinal));
    }

    private static async Task<string> FailToStartAsync(string setting) =>
        (await Assert.ThrowsAnyAsync<Exception>(() => TestApp.StartAsync(new() { Settings = [setting] }))).Message;

    private sealed class Greeter(ITopicPublisher topics) : BackgroundService
    {
        // The test stops the app, and so does disposing it.
        private bool _hasSaidGoodbye;

        public override async Task StopAsync(CancellationToken cancellationToken)
        {
            if (!_hasSaidGoodbye)
            {
                _hasSaidGoodbye = true;
                await topics.PublishAsync("news", "goodbye", cancellationToken: cancellationToken);
            }
        }

        protected override Task ExecuteAsync(CancellationToken stoppingToken) =>
            topics.PublishAsync("news", "hello", cancellationToken: stoppingToken);
    }
}
