using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Logging.Abstractions;
using Topics.Grains.Log;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Redis;
using Topics.Hosting.Settings;
using Topics.Silo.Redis;

namespace Topics.Tests.Stores;

public sealed class RedisEventLogTests : EventLogContract, IDisposable
{
    private RedisServer? _server;
    private RedisConnection? _connection;

    [Fact]
    public async Task A_newer_format_is_refused()
    {
        await OpenAsync();
        Assert.Equal("2", await _server!.CallAsync("incr", "{topics}:format"));
        Assert.Contains(
            "newer",
            (await Assert.ThrowsAsync<StartException>(new RedisEventLog(_connection!, "topics").OpenAsync)).Message
        );
    }

    [Fact]
    public async Task The_probe_changes_when_Redis_may_have_lost_writes_and_only_then()
    {
        var log = await OpenAsync();
        var before = await log.ProbeAsync();
        Assert.Equal(before, await log.ProbeAsync());
        await _server!.RestartAsync();
        await Wait.UntilAsync(
            () =>
                log.ProbeAsync()
                    .ContinueWith(
                        probe => probe.IsCompletedSuccessfully && probe.Result != before,
                        TaskScheduler.Default
                    ),
            "the probe changes"
        );
    }

    public void Dispose()
    {
        _connection?.Dispose();
        _server?.Dispose();
    }

    private protected override async Task<IEventLog> OpenAsync()
    {
        _server = await RedisServer.StartAsync();
        var settings = HubSettings.Read(
            new ConfigurationBuilder().AddCommandLine(["Topics:" + _server.Setting]).Build()
        );
        _connection = new(settings, TimeProvider.System, NullLogger<RedisConnection>.Instance);
        await _connection.ConnectAsync(CancellationToken.None).WaitAsync(Wait.Patience);
        var log = new RedisEventLog(_connection, "topics");
        await log.OpenAsync();
        return log;
    }
}
