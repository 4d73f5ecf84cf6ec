using Topics.Grains.Cluster;

namespace Topics.Tests.Support;

/// <summary>Makes a gateway's probes say that a silo of version 0.1 is in the cluster.</summary>
internal sealed class OldSiloProbes : IOutgoingGrainCallFilter
{
    public bool HasOldSilo { get; set; } = true;

    public bool Fail { get; set; }

    public async Task Invoke(IOutgoingGrainCallContext context)
    {
        await context.Invoke();
        if (context.Result is not ClusterStatus status)
        {
            return;
        }

        if (Fail)
        {
            throw new TimeoutException("The answer was lost.");
        }

        context.Result = status with { AllKeepTables = !HasOldSilo };
    }
}
