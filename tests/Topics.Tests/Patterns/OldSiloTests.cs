using Microsoft.Extensions.DependencyInjection;
using Topics.Hosting.Clustering;

namespace Topics.Tests.Patterns;

/// <summary>A silo of version 0.1 would publish past a journal, so none may be started while one runs.</summary>
public sealed class OldSiloTests
{
    [Fact]
    public async Task A_pattern_is_refused_even_in_the_moment_after_an_outage()
    {
        var probes = new OldSiloProbes();
        await using var hub = await Hub.StartAsync(
            services => services.AddSingleton<IOutgoingGrainCallFilter>(probes),
            []
        );
        (await hub.SendAsync("GET", "/history/a/*")).Refused(503, "unavailable");
        await hub.PublishAsync("a/1", "named topics work");
        Assert.Equal(["named topics work"], await hub.StoredAsync("a/1"));

        // The store answers, but the gateway has yet to hear of that.
        probes.Fail = true;
        var watch = hub.Services.GetRequiredService<ClusterWatch>();
        await Wait.UntilAsync(() => watch.IsLost, "the gateway has lost the cluster");
        (await hub.SendAsync("GET", "/history/a/*")).Refused(503, "unavailable");
    }
}
