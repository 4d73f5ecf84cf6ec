using System.Collections.Concurrent;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Topics.Tests.Access;

namespace Topics.Tests.Bench;

/// <summary>These run the tool in a process of its own, because only a new process can be told whom to trust.</summary>
public sealed class Http2Tests : IDisposable
{
    private readonly Certificates _certificates = new();
    private readonly StreamRecorder _streams = new();

    [Fact]
    public async Task Each_stream_has_an_HTTP2_connection_of_its_own_and_resumes_without_loss()
    {
        await using var hub = await StartHubAsync(TestTokens.Setting);
        var token = TestTokens.Mint("publish:bench/* subscribe:bench/*");
        var run = await BenchAsync(hub, $"--token {token} --rate 50 --events 100 --cut-every 200ms --json");

        Assert.True(run.ExitCode == 0, run.Errors);
        Assert.Equal(400, run["deliveries.received"]);
        Assert.True(run["connections.cut"] > 0, run.Output);
        Assert.All(_streams.Seen, stream => Assert.Equal("HTTP/2", stream.Protocol));
        Assert.Distinct(_streams.Seen.Select(stream => stream.Connection));
        Assert.True(_streams.Seen.Count > 4);
    }

    [Theory]
    [InlineData(TestTokens.Setting, "answered 401")]
    [InlineData("--Kestrel:EndpointDefaults:Protocols=Http1", "leave out --http2")]
    public async Task A_refusal_is_one_line_with_the_cure(string setting, string message)
    {
        await using var hub = await StartHubAsync(setting);
        var run = await BenchAsync(hub, "--events 1");

        Assert.Equal(2, run.ExitCode);
        Assert.Contains(message, Assert.Single(run.Messages));
    }

    public void Dispose() => _certificates.Dispose();

    private Task<Hub> StartHubAsync(string setting) =>
        Hub.StartAsync(
            services => services.Insert(0, ServiceDescriptor.Singleton<IStartupFilter>(_streams)),
            [
                "--urls=https://127.0.0.1:0",
                "--Kestrel:Certificates:Default:Path=" + _certificates.Certificate,
                "--Kestrel:Certificates:Default:KeyPath=" + _certificates.Key,
                setting,
            ]
        );

    private async Task<BenchRun> BenchAsync(Hub hub, string arguments)
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Only on Linux does .NET read SSL_CERT_FILE.");
        var words = $"bench --url {hub.Url} --http2 --subscribers 4 --warm-up 0s {arguments}".Split(' ');
        using var tool = new ChildProcess(
            [.. ChildProcess.Program("topics"), .. words],
            [new("SSL_CERT_FILE", _certificates.Authority)]
        );
        var exitCode = await tool.ExitAsync();
        return new BenchRun(exitCode, tool.Output, tool.Errors);
    }

    private sealed class StreamRecorder : IStartupFilter
    {
        public ConcurrentQueue<(string Protocol, string Connection)> Seen { get; } = new();

        public Action<IApplicationBuilder> Configure(Action<IApplicationBuilder> next) =>
            app =>
            {
                app.Use(
                    (context, rest) =>
                    {
                        if (context.Request.Path.StartsWithSegments("/subscribe"))
                        {
                            Seen.Enqueue((context.Request.Protocol, context.Connection.Id));
                        }

                        return rest(context);
                    }
                );
                next(app);
            };
    }
}
