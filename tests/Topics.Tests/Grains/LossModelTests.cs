namespace Topics.Tests.Grains;

/// <summary>
/// Two nodes share a Redis that loses its tail at random, as a failover to a lagging replica does. Readers keep up, lag
/// or go away. The model is the list of acknowledgements. The seed fixes the dice, not the threads.
/// </summary>
public sealed class LossModelTests
{
    private const int Steps = 120;

    // Large enough that a reader who does not read leaves the gateway with a backlog.
    private const int EventBytes = 48 << 10;

    // Copies the store from one database to another, in one step. Orleans' own keys stay as they are.
    private const string CopyStore = """
        redis.call('SELECT', ARGV[2])
        for _, key in ipairs(redis.call('KEYS', '{topics}:*')) do redis.call('DEL', key) end
        redis.call('SELECT', ARGV[1])
        for _, key in ipairs(redis.call('KEYS', '{topics}:*')) do redis.call('COPY', key, key, 'DB', ARGV[2]) end
        return 'OK'
        """;

    [Fact]
    public async Task Every_reader_gets_each_acknowledged_event_once_and_in_order_or_is_told()
    {
        using var redis = await RedisServer.StartAsync();
        await using var one = await Hub.StartAsync([.. redis.NodeSettings(), "Stream:WriteTimeout=5m"]);
        await using var two = await Hub.StartAsync([.. redis.NodeSettings(), "Stream:WriteTimeout=5m"]);
        List<string> reasons = [];
        foreach (var seed in Enumerable.Range(1, 4))
        {
            reasons.AddRange(await RunAsync(seed, redis, [one, two]));
        }

        Assert.Equal(["lost", "unknown"], reasons.Distinct().Order());
    }

    // Returns the reasons of the gaps that were told.
    private static async Task<IEnumerable<string>> RunAsync(int seed, RedisServer redis, Hub[] hubs)
    {
        var dice = new Random(seed);
        var model = new Model($"seed-{seed}");
        using var live = new Reader(model, await ResumingReader.OpenAsync(hubs[0], model.Topic));
        using var lagging = new Reader(model, await ResumingReader.OpenAsync(hubs[1], model.Topic));
        using var away = new Reader(model, await ResumingReader.OpenAsync(hubs[dice.Next(2)], model.Topic));
        async Task PublishAsync()
        {
            await hubs[dice.Next(2)].PublishEventuallyAsync(model.Topic, $"{model.Acknowledged}".PadRight(EventBytes));
            model.Acknowledge();
            await live.CatchUpAsync();
        }

        async Task ReplicateAsync()
        {
            Assert.Equal("OK", await redis.CallAsync("eval", CopyStore, "0", "0", "1"));
            model.Replicate();
        }

        await ReplicateAsync();
        for (var step = 0; step < Steps; step++)
        {
            switch (dice.Next(100))
            {
                case < 5 when model.HasUnreplicated:
                    Assert.Equal("OK", await redis.CallAsync("eval", CopyStore, "0", "1", "0"));
                    model.FailOver();
                    await (
                        dice.Next(2) == 0 ? redis.CallAsync("client", "kill", "type", "normal") : Task.CompletedTask
                    );
                    await PublishAsync();
                    break;
                case < 20:
                    await ReplicateAsync();
                    break;
                case < 28:
                    await lagging.ReadSomeAsync(dice.Next(4));
                    break;
                case < 36:
                    await away.ReadSomeAsync(dice.Next(8));
                    away.Dispose();
                    break;
                default:
                    await PublishAsync();
                    break;
            }
        }

        await PublishAsync();
        await lagging.CatchUpAsync();
        await away.CatchUpAsync();
        return [.. live.Reasons, .. lagging.Reasons, .. away.Reasons];
    }

    /// <summary>Events are numbered in the order of their acknowledgement.</summary>
    private sealed class Model(string topic)
    {
        private readonly List<int> _stored = [];
        private int _replicated;

        public string Topic => topic;

        public int Acknowledged { get; private set; }

        public int Failovers { get; private set; }

        /// <summary>For each event that was lost, the number of the failover that lost it.</summary>
        public Dictionary<int, int> LostIn { get; } = [];

        public bool HasUnreplicated => _stored.Count > _replicated;

        public void Acknowledge() => _stored.Add(Acknowledged++);

        public void Replicate() => _replicated = _stored.Count;

        public void FailOver()
        {
            Failovers++;
            _stored[_replicated..].ForEach(number => LostIn[number] = Failovers);
            _stored.RemoveRange(_replicated, _stored.Count - _replicated);
        }
    }

    private sealed class Reader(Model model, ResumingReader stream) : IDisposable
    {
        private int _last = -1;

        // How many failovers there had been when its latest gap arrived.
        private int _toldOf;

        public List<string> Reasons { get; } = [];

        public Task CatchUpAsync() => ReadSomeAsync(int.MaxValue);

        public async Task ReadSomeAsync(int count)
        {
            for (var read = 0; read < count && _last < model.Acknowledged - 1; read++)
            {
                var item = await stream.NextAsync();
                if (item.Split(" gap: ") is [_, var reason])
                {
                    TakeGap(reason);
                }
                else
                {
                    TakeEvent(int.Parse(item, System.Globalization.CultureInfo.InvariantCulture));
                }
            }
        }

        public void Dispose() => stream.Dispose();

        private void TakeGap(string reason)
        {
            Reasons.Add(reason);
            _toldOf = model.Failovers;
            Assert.True(Reasons.Count(told => told == "lost") <= model.Failovers, $"{model.Topic}: a gap with no loss");
            if (reason == "unknown")
            {
                Assert.True(model.LostIn.ContainsKey(_last), $"{model.Topic}: the place after {_last} is not lost");
                _last = -1;
            }
        }

        private void TakeEvent(int number)
        {
            Assert.True(number > _last, $"{model.Topic}: {number} came after {_last}");
            for (var skipped = _last + 1; skipped < number; skipped++)
            {
                var wasTold = model.LostIn.TryGetValue(skipped, out var failover) && failover <= _toldOf;
                Assert.True(wasTold, $"{model.Topic}: {skipped} was skipped without a notice");
            }

            _last = number;
        }
    }
}
