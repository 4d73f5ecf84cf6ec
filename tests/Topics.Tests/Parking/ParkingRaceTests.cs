using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Tests.Grains;

namespace Topics.Tests.Parking;

/// <summary>
/// Gateways park on a topic while its first events are published, over a log whose calls fail or land late. Nobody
/// renews, so a subscription that the grain has missed stays deaf. The seed fixes the dice, not the threads.
/// </summary>
public sealed class ParkingRaceTests
{
    private const int Rounds = 100;
    private const int Gateways = 3;
    private const int MostAttempts = 200;

    [Fact]
    public async Task A_subscription_that_was_parked_gets_every_later_event()
    {
        var random = new Random(1);
        int Dice()
        {
            lock (random)
            {
                return random.Next(100);
            }
        }

        using var folder = new TempFolder();
        using var store = TestStores.OpenSqlite(folder.Path);
        await using var cluster = await TopicCluster.StartAsync(new FaultyLog(store, Dice), silos: 2);
        var parked = 0;
        for (var round = 0; round < Rounds; round++)
        {
            parked += await RunAsync(cluster.Client, $"t{round}");
        }

        Assert.InRange(parked, 1, (Rounds * Gateways) - 1);
    }

    [Fact]
    public async Task A_silo_that_dies_before_its_first_push_leaves_the_subscription_to_the_next()
    {
        using var folder = new TempFolder();
        using var store = TestStores.OpenSqlite(folder.Path);

        // Two clusters on one log are two activations that share no list. The first cannot reach the gateway.
        await using var dying = await TopicCluster.StartAsync(store);
        await using var next = await TopicCluster.StartAsync(store);
        var gateway = await TryParkAsync(next.Client, "t");
        await AppendAsync(dying.Client, "t", number: 1);

        // The publisher's retry is acknowledged without a commit.
        await AppendAsync(next.Client, "t", number: 1);
        await Wait.UntilAsync(() => gateway!.Sequence == 1, "the event is pushed");
    }

    // Returns how many of the gateways were parked.
    private static async Task<int> RunAsync(IGrainFactory grains, string topic)
    {
        var parking = Enumerable.Range(0, Gateways).Select(_ => TryParkAsync(grains, topic)).ToList();
        await AppendAsync(grains, topic, number: 1);
        var parked = (await Task.WhenAll(parking)).OfType<Gateway>().ToList();
        await AppendAsync(grains, topic, number: 2);
        foreach (var gateway in parked)
        {
            await Wait.UntilAsync(() => gateway.Sequence == 2, $"{topic}: both events are pushed");
        }

        return parked.Count;
    }

    private static async Task<Gateway?> TryParkAsync(IGrainFactory grains, string topic)
    {
        var gateway = new Gateway();
        var address = grains.CreateObjectReference<ITopicObserver>(gateway).GetGrainId().ToString();
        var request = new ParkingRequest(topic, new ParkedSubscription(Guid.NewGuid(), address), After: null);
        var answers = await grains.GetGrain<IParkingGrain>(0).ParkAsync([request]);
        if (answers[0] is not { } tip)
        {
            return null;
        }

        Assert.Equal(0, tip.After.Sequence);
        gateway.Start = tip.After;
        return gateway;
    }

    private static async Task AppendAsync(IGrainFactory grains, string topic, int number)
    {
        for (var attempt = 0; ; attempt++)
        {
            try
            {
                await grains.Topic(topic).AppendAsync(TopicCluster.Batch(sender: 1, number, "event"));
                return;
            }
            catch (StoreException) when (attempt < MostAttempts)
            {
                // As a gateway does: the same call again.
            }
        }
    }

    /// <summary>Moves only with a page that starts where it stands, so it can skip no event.</summary>
    private sealed class Gateway : ITopicObserver
    {
        private Position? _cursor;

        public Position? Start { get; set; }

        public long Sequence => _cursor?.Sequence ?? 0;

        public Task<Position?> PushAsync(Guid subscription, Page page)
        {
            _cursor ??= Start;
            if (page.After == _cursor && page.Gap is null)
            {
                _cursor = page.End;
            }

            return _cursor is null
                ? throw new TimeoutException("It has yet to learn its start.")
                : Task.FromResult(_cursor);
        }

        public Task<int> CountStreamsAsync(Guid subscription) => Task.FromResult(1);

        public Task<bool> RenewSoonAsync(Guid subscription) => Task.FromResult(true);
    }
}
