using Microsoft.Extensions.DependencyInjection;
using Topics.Gateway.Telemetry;
using Topics.Grains.Contracts;

namespace Topics.Tests.Faults;

[Collection<Alone>]
public sealed class ResumeStormTests
{
    private const int Streams = 2000;
    private const int Events = 100;
    private const int EventBytes = 1000;

    // Streams that queue apart let other work in every few writes, which gives it hundreds of turns. Streams that all
    // stand in the thread pool's own queue give it a handful.
    private const int FewestTurns = 25;

    [Fact]
    public async Task Thousands_of_streams_with_a_backlog_leave_turns_for_other_work_and_get_every_event()
    {
        var storm = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var reads = new CallInterceptor(nameof(ITopicGrain.ReadAsync), before: _ => storm.Task);
        await using var hub = await Hub.StartAsync(reads.AddTo, []);
        var id = await hub.PublishAsync("t", "seen");
        var backlog = HubClient.Numbers(0, Events).Select(number => number.PadRight(EventBytes, 'x')).ToArray();
        (await hub.SendAsync("POST", "/publish", backlog.Select(data => new { topic = "t", data }))).Ok();

        // They all wait for the same read of the backlog, so they all get it in the same moment.
        var streams = new EventStream[Streams];
        var opening = new ParallelOptions { MaxDegreeOfParallelism = 50 };
        await Parallel.ForAsync(0, Streams, opening, async (index, _) =>
            streams[index] = await hub.SubscribeAsync("t", id)
        );

        // Nobody reads yet, so only as much is counted as the sockets' buffers are sure to take.
        var deliveries = hub.Services.GetRequiredService<GatewayTelemetry>().Deliveries;
        var counting = Task.Run(() => CountTurnsAsync(deliveries, until: Streams * Events / 2));
        storm.SetResult();
        var turns = await counting;

        await hub.PublishAsync("t", "live");
        await Parallel.ForEachAsync(streams, async (stream, _) =>
        {
            using (stream)
            {
                await stream.ExpectAsync([.. backlog, "live"]);
            }
        });
        Assert.True(turns >= FewestTurns, $"Other work had only {turns} turns while the streams caught up.");
    }

    /// <summary>
    /// Goes through the thread pool's queue again and again, as each step of a grain call does, and counts the turns
    /// that fall between deliveries. Unlike a timeout, the count does not depend on the speed of the machine.
    /// </summary>
    private static async Task<int> CountTurnsAsync(Tally deliveries, long until)
    {
        using var patience = new CancellationTokenSource(Wait.Patience);
        var turns = 0;
        long seen = 0;
        while (seen < until)
        {
            Assert.False(patience.IsCancellationRequested, $"Only {seen} events were delivered.");
            await Task.Yield();
            var delivered = deliveries.Value;
            if (delivered > seen)
            {
                turns++;
            }

            seen = delivered;
        }

        return turns;
    }
}
