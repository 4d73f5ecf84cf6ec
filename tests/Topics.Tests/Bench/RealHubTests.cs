namespace Topics.Tests.Bench;

public sealed class RealHubTests
{
    [Theory]
    [InlineData("--subscribers 12")]
    [InlineData("--subscribers 4 --pattern")]
    [InlineData("--subscribers 4 --list")]
    public async Task Cut_streams_resume_without_loss_and_the_warm_up_is_not_counted(string subscribers)
    {
        await using var hub = await Hub.StartAsync();
        var run = await BenchRun.OfAsync(
            $"--url {hub.Url} {subscribers} --topics 3 --rate 150 --duration 2s --size 2KiB --warm-up 300ms --cut-every 200ms --json"
        );
        Assert.Equal(
            (0, "", 300, 1200),
            (run.ExitCode, run.Findings, run["publishes.acknowledged"], run["deliveries.received"])
        );
        Assert.True(run["connections.cut"] > 0, run.Output);
    }

    [Fact]
    public async Task Concurrent_publishers_flat_out_get_a_table()
    {
        await using var hub = await Hub.StartAsync();
        var run = await BenchRun.OfAsync(
            $"--url {hub.Url} --subscribers 24 --topics 12 --rate max --events 600 --warm-up 0s"
        );
        Assert.Equal(0, run.ExitCode);
        Assert.Contains("Deliveries  1,200,", run.Output);
        Assert.Matches(@"\| Delivery +(\| +[\d,]+\.\d\d ){5}\|", run.Output);
        Assert.Contains("Passed", run.Output);
    }

    [Fact]
    public async Task Two_nodes_of_a_cluster_pass_with_cuts_and_a_token()
    {
        using var redis = await RedisServer.StartAsync();
        using var first = await HubProcess.ServeAsync(redis.Setting, TestTokens.Setting);
        using var second = await HubProcess.ServeAsync(redis.Setting, TestTokens.Setting);
        var token = TestTokens.Mint("publish:load/* subscribe:load/*");
        var run = await BenchRun.OfAsync(
            $"--url {first.Url} --url {second.Url} --token {token} --prefix load --subscribers 8 --topics 2 --rate 100 --duration 1s --warm-up 0s --cut-every 300ms --json"
        );
        Assert.Equal((0, "", 400), (run.ExitCode, run.Findings, run["deliveries.received"]));
        foreach (var node in new[] { first, second })
        {
            var metrics = (await node.SendAsync("GET", "/metrics", null, TestTokens.Bearer("metrics"))).Body;
            Assert.Matches(@"(?m)^topics_published_total\S* [1-9]", metrics);
            Assert.Matches(@"(?m)^topics_deliveries_total\S* [1-9]", metrics);
        }
    }

    [Theory]
    [InlineData(null, "", "answered 401", "--token")]
    [InlineData("subscribe:bench/*", "", "answered 403", "--token")]
    [InlineData("admin", "--size 2KiB", "answered 413", "Lower --size")]
    [InlineData("admin", "--prefix a*b", "answered 400", "Check --prefix")]
    [InlineData("admin", "--list --topics 101", "answered 400", "lower --topics")]
    [InlineData("admin", "--subscribers 9", "ended a stream", "MaxStreams")]
    public async Task A_refusal_is_one_line_with_the_cure(string? scope, string arguments, string cause, string cure)
    {
        await using var hub = await Hub.StartAsync(
            TestTokens.Setting,
            "Limits:MaxEventBytes=1KiB",
            "Limits:MaxStreams=4"
        );
        var token = scope is null ? "" : "--token " + TestTokens.Mint(scope);
        var run = await BenchRun.OfAsync(
            $"--url {hub.Url} {token} {(arguments.Contains("--subscribers") ? "" : "--subscribers 2")} {arguments}"
        );
        Assert.Equal((2, ""), (run.ExitCode, run.Output));
        Assert.Contains(cause, Assert.Single(run.Messages));
        Assert.Contains(cure, run.Messages[0]);
    }
}
