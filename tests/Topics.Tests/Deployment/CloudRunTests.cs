using System.Net;

namespace Topics.Tests.Deployment;

public sealed class CloudRunTests
{
    [Fact]
    public async Task With_the_files_environment_requests_are_served_in_HTTP_2_and_probes_in_HTTP_1()
    {
        var container = await Manifests.GatewayAsync("cloud-run");
        var admin = TestTokens.Bearer("admin");
        using var gateway = await ShippedGateway.StartAsync(Manifests.EnvironmentOf(container));
        using var hub = gateway.At(container.Number("ports.0.containerPort"));
        hub.Http.DefaultRequestVersion = HttpVersion.Version20;
        hub.Http.DefaultVersionPolicy = HttpVersionPolicy.RequestVersionExact;

        Assert.Equal("h2c", container.Text("ports.0.name"));
        string[] probes = ["startupProbe", "livenessProbe"];
        foreach (var probe in probes.Select(name => container.At(name + ".httpGet")))
        {
            using var prober = gateway.At(probe.Number("port"));
            Assert.Equal(HttpStatusCode.OK, (await prober.SendAsync("GET", probe.Text("path"))).Status);
        }

        using (var stream = await hub.SubscribeAsync("news", null, admin))
        {
            await hub.PublishAsync("news", "hello", admin);
            await stream.ExpectAsync("hello");
        }

        await Wait.UntilAsync(
            async () => await hub.SubscribersAsync("news", admin) == 0,
            "the hub sees that the subscriber has left"
        );
    }

    [Fact]
    public async Task A_path_that_ends_in_z_also_works_with_a_slash_after_it()
    {
        await using var hub = await Hub.StartAsync();
        using var stream = await hub.SubscribeAsync("news,quiz/");

        await hub.PublishAsync("quiz/", "hello");

        await stream.ExpectAsync("hello");
        Assert.Equal(["hello"], await hub.StoredAsync("quiz"));
        Assert.Equal(["hello"], await hub.StoredAsync("quiz/"));
        Assert.Equal("ok\n", (await hub.SendAsync("GET", "/readyz/")).Body);
        Assert.Equal("ok\n", (await hub.SendAsync("GET", "/healthz/")).Body);
    }
}
