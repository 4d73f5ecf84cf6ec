namespace Topics.Tests.Support;

/// <summary>A redis-server of the test's own, on a free port.</summary>
internal sealed class RedisServer : IDisposable
{
    private readonly string[] _command;

    // With a file of its own, which Sentinel needs and which stops the machine's settings from applying.
    private RedisServer(string[] options)
    {
        var program = Machine.Require("redis-server", "redis-server");
        File.WriteAllText(Folder.File("redis.conf"), "");
        _command =
        [
            program,
            Folder.File("redis.conf"),
            "--port",
            $"{Port}",
            "--bind",
            "127.0.0.1",
            .. options.SelectMany(option => ("--" + option).Split(' ')),
        ];
        Process = new(_command, folder: Folder.Path);
    }

    public int Port { get; } = Machine.FreePort();

    public string Address => $"127.0.0.1:{Port}";

    /// <summary>The hub setting that points here.</summary>
    public string Setting => "Redis=" + Address;

    public TempFolder Folder { get; } = new();

    public ChildProcess Process { get; private set; }

    /// <summary>Options are as in redis.conf: "maxmemory 1mb". With none, it keeps an append-only file.</summary>
    public static Task<RedisServer> StartAsync(params string[] options) =>
        new RedisServer(options.Length > 0 ? options : ["appendonly yes"]).ReadyAsync();

    /// <summary>What one more node of the cluster on this Redis needs.</summary>
    public string[] NodeSettings() =>
        [Setting, $"Cluster:SiloPort={Machine.FreePort()}", $"Cluster:GatewayPort={Machine.FreePort()}"];

    public Task<RedisServer> RestartAsync()
    {
        Process.Dispose();
        Process = new(_command, folder: Folder.Path);
        return ReadyAsync();
    }

    public async Task<string> CallAsync(params string[] words)
    {
        using var client = new ChildProcess([Machine.Require("redis-cli", "redis-tools"), "-p", $"{Port}", .. words]);
        await client.ExitAsync();
        return client.Output.Trim();
    }

    public void Dispose()
    {
        Process.Dispose();
        Folder.Dispose();
    }

    private async Task<RedisServer> ReadyAsync()
    {
        await Wait.UntilAsync(
            async () =>
                Process.HasExited
                    ? throw new InvalidOperationException("Redis exited: " + Process.Output + Process.Errors)
                    : await CallAsync("ping") is var answer
                        && (answer == "PONG" || answer.Contains("NOAUTH", StringComparison.Ordinal)),
            "Redis answers"
        );
        return this;
    }
}
