namespace Topics.Grains.Cluster;

/// <summary>What a gateway tells of itself. <c>Id</c> is new at each start.</summary>
[GenerateSerializer, Immutable, Alias("gateway-report")]
internal sealed record GatewayReport(
    [property: Id(0)] Guid Id,
    [property: Id(1)] string Host,
    [property: Id(2)] int ProcessId,
    [property: Id(3)] string Version,
    [property: Id(4)] DateTimeOffset Started,
    [property: Id(5)] int Streams
);

/// <summary>Knows the gateways. Orleans lists its silos, but not its clients.</summary>
[Alias("gateway-list")]
internal interface IGatewayListGrain : IGrainWithIntegerKey
{
    /// <summary>Each gateway calls this every <see cref="GatewayListGrain.ReportPeriod"/>.</summary>
    /// <returns>Whether another gateway has reported recently.</returns>
    [Alias("report")]
    Task<bool> ReportAsync(GatewayReport report);

    /// <summary>Takes the asking gateway's report, and returns all that are recent.</summary>
    [Alias("list")]
    Task<GatewayReport[]> ListAsync(GatewayReport own);
}

/// <summary>A cluster has one. It stores nothing: if it is lost, the next reports fill it again.</summary>
[GrainType("gateway-list")]
internal sealed class GatewayListGrain(TimeProvider time) : Grain, IGatewayListGrain
{
    public static readonly TimeSpan ReportPeriod = TimeSpan.FromSeconds(2);

    private const int MostGateways = 1000;

    // A gateway stays listed although one of its reports runs into Orleans' timeout.
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(7);

    private readonly Dictionary<Guid, Known> _gateways = [];

    public Task<bool> ReportAsync(GatewayReport report)
    {
        Take(report);

        // One that was last heard before this one came may be the same gateway, before its restart.
        var joinedAt = _gateways.GetValueOrDefault(report.Id)?.FirstHeardAt;
        bool IsPeer(Known other) =>
            other.Report.Id != report.Id && other.HeardAt > joinedAt && !IsSilent(other.HeardAt);
        return Task.FromResult(_gateways.Values.Any(IsPeer));
    }

    public Task<GatewayReport[]> ListAsync(GatewayReport own)
    {
        Take(own);
        ForgetSilent();
        return Task.FromResult(_gateways.Values.Select(gateway => gateway.Report).ToArray());
    }

    private void Take(GatewayReport report)
    {
        if (!_gateways.ContainsKey(report.Id))
        {
            ForgetSilent();
            if (_gateways.Count == MostGateways)
            {
                return;
            }
        }

        var now = time.GetTimestamp();
        var firstHeardAt = _gateways.GetValueOrDefault(report.Id)?.FirstHeardAt ?? now;
        _gateways[report.Id] = new Known(report, firstHeardAt, HeardAt: now);
    }

    private bool IsSilent(long heardAt) => time.GetElapsedTime(heardAt) > LongestSilence;

    private void ForgetSilent()
    {
        foreach (var (id, gateway) in _gateways)
        {
            if (IsSilent(gateway.HeardAt))
            {
                _gateways.Remove(id);
            }
        }
    }

    private sealed record Known(GatewayReport Report, long FirstHeardAt, long HeardAt);
}
