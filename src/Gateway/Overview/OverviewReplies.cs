namespace Topics.Gateway.Overview;

/// <summary>The reply of <c>GET /cluster</c>. A list is null if it cannot be had at the moment.</summary>
internal sealed record ClusterReply(string? Problem, StoreReply Store, SiloReply[]? Silos, GatewayReply[]? Gateways);

/// <summary><c>Shards</c> holds each shard's state, and <c>State</c> is the worst of them.</summary>
internal sealed record StoreReply(string Kind, string State, string[] Shards);

/// <summary>The silo of an embedded hub has no address.</summary>
internal sealed record SiloReply(string Host, string? Address, string State, string Started);

internal sealed record GatewayReply(string Host, int ProcessId, string Version, string Started, int Streams, bool Self);
