using System.Collections.Concurrent;
using System.Text;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Streaming;
using Topics.Silo.Sqlite;

namespace Topics.Tests.Grains;

/// <summary>
/// Two clusters on one faulty log are two activations of each topic. Senders and a subscriber use either at random, and
/// pushes or their answers get lost. The model is the list of acknowledgements. The seed fixes the dice, not the
/// threads.
/// </summary>
public sealed class TopicModelTests
{
    private const int Senders = 3,
        BatchesEach = 40;

    [Fact]
    public async Task Every_acknowledged_event_is_stored_and_pushed_once_and_in_order()
    {
        var random = new Random();
        int Dice()
        {
            lock (typeof(TopicModelTests))
            {
                return random.Next(100);
            }
        }

        using var folder = new TempFolder();
        using var store = TestStores.OpenSqlite(folder.Path);
        await using var one = await TopicCluster.StartAsync(new FaultyLog(store, Dice));
        await using var two = await TopicCluster.StartAsync(new FaultyLog(store, Dice));
        foreach (var seed in Enumerable.Range(1, 8))
        {
            random = new(seed);
            await RunAsync($"seed-{seed}", [one.Client, two.Client], store, Dice);
        }
    }

    private static async Task RunAsync(string topic, IGrainFactory[] clusters, SqliteEventLog store, Func<int> dice)
    {
        var pages = new PageCollector();
        var subscription = new TopicSubscription(
            TopicCluster.StreamsWithoutParking(clusters[0]),
            StreamId.Create(null, topic),
            pages
        );
        var gateway = new LossyGateway(subscription, dice);
        var observers = Array.ConvertAll(clusters, cluster => cluster.CreateObjectReference<ITopicObserver>(gateway));
        async Task<T> AnywhereAsync<T>(Func<ITopicGrain, ITopicObserver, Task<T>> call)
        {
            for (var attempt = 0; ; attempt++)
            {
                try
                {
                    var side = dice() % 2;
                    return await call(clusters[side].Topic(topic), observers[side]);
                }
                catch (StoreException) when (attempt < 200)
                {
                    // As a gateway does: the same call again.
                }
            }
        }

        async Task RenewAsync() =>
            subscription.Receive(
                new(
                    await AnywhereAsync(
                        (grain, observer) => grain.SubscribeAsync(subscription.HandleId, observer, subscription.Cursor)
                    ),
                    []
                )
            );

        await RenewAsync();
        ConcurrentDictionary<Position, string> acknowledged = new();
        await Task.WhenAll(
            Enumerable
                .Range(1, Senders)
                .Select(async sender =>
                {
                    for (var number = 1; number <= BatchesEach; number++)
                    {
                        // A keyed event is offered by every sender, and must be stored for only one.
                        string[] data =
                        [
                            .. Enumerable
                                .Range(0, 1 + (dice() % 3))
                                .Select(item => dice() < 30 ? $"key {number}.{item}" : $"{sender}.{number}.{item}"),
                        ];
                        var batch = new Batch(
                            sender,
                            number,
                            [
                                .. data.Select(text => new Draft(
                                    Encoding.UTF8.GetBytes(text),
                                    Key: text.StartsWith('k') ? text : null
                                )),
                            ]
                        );
                        foreach (
                            var (text, outcome) in data.Zip(await AnywhereAsync((grain, _) => grain.AppendAsync(batch)))
                        )
                        {
                            Assert.True(outcome.Succeeded, $"{topic}: {outcome}");
                            Assert.Equal(text, acknowledged.GetOrAdd(outcome.Position, text));
                        }

                        await (dice() < 15 ? RenewAsync() : Task.CompletedTask);
                    }
                })
        );

        var model = acknowledged.OrderBy(pair => pair.Key.Sequence).Select(pair => (pair.Key, pair.Value)).ToList();
        await Wait.UntilAsync(
            async () =>
            {
                await RenewAsync();
                return subscription.Cursor == model[^1].Key;
            },
            $"{topic}: a renewal brings the tail"
        );
        static (Position, string) Of(TopicEvent item) => (item.Position, Encoding.UTF8.GetString(item.Data));
        Assert.Distinct(model.Select(pair => pair.Value));
        Assert.Equal(model, (await store.ReadAsync(topic, default, Page.MaxEvents)).Select(Of));
        Assert.Equal(model, pages.Events.Select(Of));
        Assert.Equal(0, pages.Gaps);
        GC.KeepAlive(gateway);
    }

    private sealed class LossyGateway(TopicSubscription end, Func<int> dice) : ITopicObserver
    {
        private Page? _delayed;

        public Task<Position?> PushAsync(Guid subscription, Page page)
        {
            var roll = dice();
            if (roll < 15)
            {
                _delayed = page;
                throw new TimeoutException("The push was lost, or will arrive out of order.");
            }

            if (roll > 80 && _delayed is { } late)
            {
                end.Receive(late);
            }

            var cursor = end.Receive(page);
            return roll < 25 ? throw new TimeoutException("The answer was lost.") : Task.FromResult<Position?>(cursor);
        }

        public Task<int> CountStreamsAsync(Guid subscription) => Task.FromResult(1);

        public Task<bool> RenewSoonAsync(Guid subscription) => Task.FromResult(true);
    }
}
