using System.Globalization;

namespace Topics.Silo.Redis;

/// <summary>One answer to INFO. Each property is null where the server does not give it.</summary>
internal sealed class ServerInfo(Dictionary<string, string> fields)
{
    // A replica acknowledges once a second, and Redis gives the time since then in whole seconds.
    private const int LongestHealthyLag = 1;

    public string? RunId => Text("run_id");

    public Version? Version => Version.TryParse(Text("redis_version"), out var version) ? version : null;

    public bool LacksAppendOnlyFile => Text("aof_enabled") == "0";

    /// <summary>The eviction policy, unless it is to evict nothing.</summary>
    public string? EvictionPolicy => Text("maxmemory_policy") is "noeviction" ? null : Text("maxmemory_policy");

    /// <summary>Changes with each restart and each promotion, which are when a server can go back in time.</summary>
    public string? Identity => RunId is null ? null : $"{RunId}:{Text("master_replid2")}";

    public long? Replicas => Number("connected_slaves");

    /// <summary>The replicas that have their copy, and have lately acknowledged.</summary>
    public int HealthyReplicas =>
        fields.Count(entry =>
            entry.Key.StartsWith("slave", StringComparison.Ordinal)
            && Part(entry.Value, "state") == "online"
            && Parse(Part(entry.Value, "lag")) <= LongestHealthyLag
        );

    /// <summary>
    /// The memory that Redis may use. Null if it has no limit, or if it will make room by evicting keys with a time to
    /// live, which are never the hub's.
    /// </summary>
    public long? MemoryLimit
    {
        get
        {
            var limit = Number("maxmemory");
            var canEvictOthers = EvictionPolicy is not null && HasExpiringKeys;
            return limit == 0 || canEvictOthers ? null : limit;
        }
    }

    /// <summary>As Redis counts it against its limit.</summary>
    public long UsedMemory => (Number("used_memory") ?? 0) - (Number("mem_not_counted_for_evict") ?? 0);

    private bool HasExpiringKeys =>
        fields.Any(entry =>
            entry.Key.StartsWith("db", StringComparison.Ordinal) && Parse(Part(entry.Value, "expires")) > 0
        );

    /// <summary>
    /// Whether this server was a replica of the earlier primary, seen that long ago, and took its place.
    /// </summary>
    public bool Succeeds(ServerInfo earlier, TimeSpan since)
    {
        // A primary that restarts may also continue its own history, but has not been running for as long.
        var hasRunMeanwhile = Number("uptime_in_seconds") > since.TotalSeconds + 1;
        var continuesItsHistory = Text("master_replid2") is { } history && history == earlier.Text("master_replid");
        return RunId != earlier.RunId && continuesItsHistory && hasRunMeanwhile;
    }

    private static long? Parse(string? text) =>
        long.TryParse(text, CultureInfo.InvariantCulture, out var number) ? number : null;

    // From a value such as "state=online,lag=0".
    private static string? Part(string value, string name)
    {
        var part = value.Split(',').FirstOrDefault(part => part.StartsWith(name + "=", StringComparison.Ordinal));
        return part?[(name.Length + 1)..];
    }

    private string? Text(string name) => fields.GetValueOrDefault(name);

    private long? Number(string name) => Parse(Text(name));
}
