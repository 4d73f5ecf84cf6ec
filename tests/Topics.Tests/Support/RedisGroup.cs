using System.Text.RegularExpressions;

namespace Topics.Tests.Support;

/// <summary>A primary and its replicas, alone, under Sentinel or as a Redis Cluster.</summary>
internal sealed class RedisGroup : IDisposable
{
    private static readonly string[] Replicating = ["appendonly yes", "repl-diskless-sync-delay 0"];

    /// <summary>The first is the primary at the start.</summary>
    public List<RedisServer> Servers { get; } = [];

    public List<RedisServer> Sentinels { get; } = [];

    public RedisServer Primary => Servers[0];

    public string SentinelSetting =>
        $"Redis={string.Join(',', Sentinels.Select(sentinel => sentinel.Address))},serviceName=main";

    public async Task AddReplicatedAsync(int replicas, params string[] options)
    {
        Servers.Add(await RedisServer.StartAsync([.. Replicating, .. options]));
        for (var count = 0; count < replicas; count++)
        {
            Servers.Add(
                await RedisServer.StartAsync([.. Replicating, .. options, $"replicaof 127.0.0.1 {Primary.Port}"])
            );
        }

        await FollowedAsync(Primary, replicas);
    }

    /// <summary>
    /// Each Sentinel takes a server for down after two seconds. One second is also its time between pings, and with
    /// that it now and then deposes the replica that it has just promoted.
    /// </summary>
    public async Task AddSentinelsAsync(int count)
    {
        Machine.Require("redis-sentinel", "redis-sentinel");
        for (var added = 0; added < count; added++)
        {
            var sentinel = await RedisServer.StartAsync("sentinel");
            Sentinels.Add(sentinel);
            await sentinel.CallAsync(
                "sentinel",
                "monitor",
                "main",
                "127.0.0.1",
                $"{Primary.Port}",
                $"{(count / 2) + 1}"
            );
            await sentinel.CallAsync("sentinel", "set", "main", "down-after-milliseconds", "2000");
        }

        foreach (var sentinel in Sentinels)
        {
            await ShowsAsync(sentinel, ["sentinel", "replicas", "main"], "master-link-status\nok", Servers.Count - 1);
            await ShowsAsync(sentinel, ["sentinel", "sentinels", "main"], "runid", count - 1);
        }
    }

    /// <summary>
    /// Three primaries, which a vote needs, and then a replica of each. A node is down after 2 s.
    /// </summary>
    public async Task AddClusterAsync()
    {
        const int Primaries = 3;
        for (var count = 0; count < 2 * Primaries; count++)
        {
            string[] options =
            [
                "cluster-enabled yes",
                $"cluster-port {Machine.FreePort()}",
                "cluster-node-timeout 2000",
            ];
            Servers.Add(await RedisServer.StartAsync([.. Replicating, .. options, "repl-ping-replica-period 1"]));
        }

        var addresses = Servers.Select(server => server.Address);
        await Primary.CallAsync(["--cluster", "create", .. addresses, "--cluster-replicas", "1", "--cluster-yes"]);
        foreach (var server in Servers)
        {
            await ShowsAsync(server, ["cluster", "info"], "cluster_state:ok", 1);
            await ShowsAsync(server, ["cluster", "slots"], "127.0.0.1", Servers.Count);
        }
    }

    /// <summary>The server that takes writes to a key, and its replica. Killed servers are passed over.</summary>
    public async Task<(RedisServer Primary, RedisServer Replica)> OwnersOfAsync(string key)
    {
        foreach (var server in Servers.Where(server => !server.Process.HasExited))
        {
            if (await server.CallAsync("hdel", key, "") == "0")
            {
                await FollowedAsync(server, 1);
                var replication = await server.CallAsync("info", "replication");
                return (
                    server,
                    Servers.Single(other => replication.Contains($"port={other.Port},", StringComparison.Ordinal))
                );
            }
        }

        throw new InvalidOperationException($"No server takes writes to {key}.");
    }

    public static Task FollowedAsync(RedisServer primary, int replicas) =>
        ShowsAsync(primary, ["info", "replication"], "state=online", replicas);

    /// <summary>The role is master or slave.</summary>
    public static Task BecomesAsync(RedisServer server, string role) =>
        ShowsAsync(server, ["info", "replication"], "role:" + role, 1);

    public void Dispose() => Sentinels.Concat(Servers).ToList().ForEach(server => server.Dispose());

    private static Task ShowsAsync(RedisServer server, string[] command, string words, int times) =>
        Wait.UntilAsync(
            async () => Regex.Count(await server.CallAsync(command), Regex.Escape(words)) == times,
            $"{string.Join(' ', command)} shows {words} {times} times"
        );
}
