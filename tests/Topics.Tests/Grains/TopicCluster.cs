using System.Text;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Orleans.Streams;
using Orleans.TestingHost;
using Topics.Grains.Cluster;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Streaming;
using Topics.Grains.Telemetry;
using Topics.Grains.Topic;
using Topics.Grains.TotalSize;

namespace Topics.Tests.Grains;

internal static class TopicCluster
{
    /// <summary>Topic grains on the log given, with no HTTP in front.</summary>
    public static async Task<InProcessTestCluster> StartAsync(IEventLog log, short silos = 1, TimeProvider? time = null)
    {
        var builder = new InProcessTestClusterBuilder(silos);
        builder.Options.ConfigureFileLogging = false;
        builder.ConfigureHost(host => host.Logging.ClearProviders());
        builder.ConfigureSilo(
            (_, silo) =>
                silo.AddMemoryGrainStorageAsDefault()
                    .Services.AddSingleton(new EventStore(TimeProvider.System).Open(log))
                    .AddSingleton(new RetentionPolicy(new Retention(100_000, 1 << 30, TimeSpan.FromDays(1)), [], null))
                    .AddSingleton(time ?? TimeProvider.System)
                    .AddSingleton<TotalSizeGuard>()
                    .AddSingleton<LocalGateway>()
                    .AddSingleton<LocalTopics>()
                    .AddSingleton<GrainTelemetry>()
                    .AddSingleton<SiloChanges>()
                    .AddSingleton<TopicServices>()
        );
        var cluster = builder.Build();
        await cluster.DeployAsync();
        return cluster;
    }

    public static TopicStreamProvider StreamsWithoutParking(IGrainFactory grains) =>
        new(
            () => grains,
            new ParkingCalls(() => grains, shardOf: _ => null),
            new LocalGateway(),
            TimeProvider.System,
            NullLogger<TopicStreamProvider>.Instance
        );

    public static Batch Batch(long sender, long number, params string[] data) =>
        new(sender, number, [.. data.Select(text => new Draft(Encoding.UTF8.GetBytes(text)))]);
}

/// <summary>Keeps what a subscription passes on.</summary>
internal sealed class PageCollector : IAsyncObserver<Page>
{
    private readonly System.Collections.Concurrent.ConcurrentQueue<Page> _pages = new();

    public IEnumerable<TopicEvent> Events => _pages.SelectMany(page => page.Events);

    public string[] Data => [.. Events.Select(item => Encoding.UTF8.GetString(item.Data))];

    public int Gaps => _pages.Count(page => page.Gap is not null);

    public Task OnNextAsync(Page item, StreamSequenceToken? token = null)
    {
        _pages.Enqueue(item);
        return Task.CompletedTask;
    }

    public Task OnErrorAsync(Exception ex) => Task.FromException(ex);

    public async Task ExpectAsync(params string[] data)
    {
        await Wait.UntilAsync(() => Data.Length >= data.Length, "the events are pushed");
        Assert.Equal(data, Data);
    }
}
