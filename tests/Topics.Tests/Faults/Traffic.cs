using System.Collections.Concurrent;
using System.Net;

namespace Topics.Tests.Faults;

/// <summary>
/// Numbered events on several topics, from publishers that retry by key to readers on every gateway that reconnect as
/// browsers do.
/// </summary>
internal sealed class Traffic : IDisposable
{
    private const int Topics = 8;
    private static readonly TimeSpan Pace = TimeSpan.FromMilliseconds(50),
        LongestRun = TimeSpan.FromMinutes(5);

    private readonly CancellationTokenSource _reading = new(LongestRun),
        _publishing = new(LongestRun);
    private readonly int[] _acknowledged = new int[Topics];
    private readonly List<(int Topic, ConcurrentQueue<string> Seen)> _readers = [];
    private readonly List<Task> _publishers = [],
        _reads = [];
    private readonly IReadOnlyList<HubClient> _gateways;

    private Traffic(IReadOnlyList<HubClient> gateways) => _gateways = gateways;

    public static async Task<Traffic> StartAsync(IReadOnlyList<HubClient> gateways)
    {
        var traffic = new Traffic(gateways);
        foreach (var topic in Enumerable.Range(0, Topics))
        {
            foreach (var (turn, gateway) in gateways.Index())
            {
                traffic._readers.Add((topic, new()));
                traffic._reads.Add(
                    traffic.ReadAsync(topic, turn, await gateway.SubscribeAsync($"t{topic}"), traffic._readers[^1].Seen)
                );
            }

            traffic._publishers.Add(traffic.PublishAsync(topic));
        }

        await traffic.FlowsAsync();
        return traffic;
    }

    /// <summary>Waits until every topic has taken some more events.</summary>
    public Task FlowsAsync()
    {
        int[] mark = [.. _acknowledged];
        return UntilAsync(() => _acknowledged.Zip(mark).All(pair => pair.First >= pair.Second + 10), "events flow");
    }

    /// <summary>
    /// Stops publishing, and expects every reader to have every acknowledged event once and in order, with no gap.
    /// </summary>
    public async Task VerifyAsync()
    {
        await FlowsAsync();
        await _publishing.CancelAsync();
        await Task.WhenAll(_publishers).WaitAsync(Wait.Patience);
        await UntilAsync(
            () => _readers.All(reader => reader.Seen.Count >= _acknowledged[reader.Topic]),
            "readers catch up"
        );
        Assert.All(_readers, reader => Assert.Equal(HubClient.Numbers(0, _acknowledged[reader.Topic]), reader.Seen));

        // Live readers would not show an event that was delivered and then erased.
        var gateway = _gateways[^1];
        foreach (var (topic, count) in _acknowledged.Index())
        {
            Assert.Equal(count, (await gateway.GetAsync($"/topics/t{topic}")).GetProperty("events").GetInt32());
        }
    }

    public void Dispose()
    {
        _reading.Cancel();
        _publishing.Cancel();
    }

    private Task UntilAsync(Func<bool> condition, string what) =>
        Wait.UntilAsync(
            () =>
                _publishers.Concat(_reads).FirstOrDefault(task => task.IsFaulted)?.Exception is { } fault
                    ? throw fault
                    : condition(),
            what,
            TimeSpan.FromSeconds(90)
        );

    private async Task PublishAsync(int topic)
    {
        using var pace = new PeriodicTimer(Pace);
        for (
            var (turn, settled) = (topic, true);
            !(settled && _publishing.IsCancellationRequested) && await pace.WaitForNextTickAsync(_reading.Token);
            turn++
        )
        {
            var data = $"{_acknowledged[topic]}";
            settled = false;
            try
            {
                var reply = await _gateways[turn % _gateways.Count]
                    .SendAsync("POST", $"/publish/t{topic}", data, "Idempotency-Key: " + data);
                if (reply.Status != HttpStatusCode.ServiceUnavailable)
                {
                    reply.Ok();
                    (settled, _acknowledged[topic]) = (true, _acknowledged[topic] + 1);
                }
            }
            catch (HttpRequestException)
            {
                // The gateway is down: the next one gets the same key.
            }
        }
    }

    private async Task ReadAsync(int topic, int turn, EventStream? stream, ConcurrentQueue<string> seen)
    {
        using var pace = new PeriodicTimer(Pace);
        for (var last = stream!.LastId; await pace.WaitForNextTickAsync(_reading.Token); stream = null)
        {
            try
            {
                using var open = stream
                    ?? await EventStream.OpenAsync(
                        await _gateways[++turn % _gateways.Count]
                            .SendRawAsync("GET", $"/subscribe/t{topic}", null, "Last-Event-ID: " + last)
                    );
                while (await open.TryNextAsync(LongestRun) is { } item)
                {
                    last = item.EventId ?? last;
                    if (item.EventType is "message" or "topics.gap")
                    {
                        seen.Enqueue(item.Data);
                    }
                }
            }
            catch (Exception error) when (error is HttpRequestException or IOException)
            {
                // Cut: reconnect with the last id.
            }
        }
    }
}
