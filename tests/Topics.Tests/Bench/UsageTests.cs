using System.Net;
using System.Net.Sockets;
using Topics.Bench.Reporting;

namespace Topics.Tests.Bench;

public sealed class UsageTests
{
    [Theory]
    [InlineData("--rate 0", "--rate must be")]
    [InlineData("--rate NaN", "--rate must be")]
    [InlineData("--duration 30", "--duration must be a duration with its unit")]
    [InlineData("--cut-every 0s", "above zero")]
    [InlineData("--size 31", "--size must be from 32 bytes")]
    [InlineData("--topics 0", "--topics must be")]
    [InlineData("--events 5 --duration 5s", "Give only one")]
    [InlineData("--url ftp://localhost", "--url or TOPICS_URL must be")]
    [InlineData("--token \"Bearer x\"", "the token alone")]
    [InlineData("--publishers 10000 --topics 1000000", "Lower --publishers")]
    [InlineData("--pattern --topics 1000000", "Lower --subscribers or --topics")]
    [InlineData("--list --topics 1000000", "Lower --subscribers or --topics")]
    [InlineData("--list --pattern", "Give only one")]
    [InlineData("--http2", "--http2 needs TLS")]
    [InlineData("", "a hub is running there")]
    public async Task A_mistake_is_one_line_with_the_cure(string arguments, string message)
    {
        // Bound, so that the port is nobody else's, but not listening.
        using var closed = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        closed.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        var run = await BenchRun.OfAsync($"--url http://{closed.LocalEndPoint} {arguments}");
        Assert.Equal((2, ""), (run.ExitCode, run.Output));
        Assert.Contains(message, Assert.Single(run.Messages));
    }

    [Fact]
    public async Task Help_has_an_example() =>
        Assert.Contains("topics bench --url", (await BenchRun.OfAsync("--help")).Output);

    [Theory]
    [InlineData(0.95, 0.1, 5, "it used 95% of its CPU")]
    [InlineData(0.3, 4, 5, "it started publishes 4.0 ms late at p99")]
    [InlineData(0.3, 4, 100, null)]
    [InlineData(0.3, 0.2, 0.3, null)]
    public void The_generator_blames_itself_when_it_is_busy_or_late(
        double cpu,
        double lag,
        double latency,
        string? reason
    ) => Assert.Equal(reason, Findings.Bottleneck(cpu, new(0, 0, lag, lag, lag), new(0, 0, latency, latency, latency)));
}
