using System.IO.Pipelines;
using System.Net;
using System.Text;
using Microsoft.Extensions.Time.Testing;
using Topics.Client;

namespace Topics.Tests.Client;

public sealed class SubscribeTests(QuickHub shared) : IClassFixture<QuickHub>
{
    private const string Opening = "event: topics.open\ndata: {\"topics\":[\"t\"]}\nid: start\n\n";

    private readonly Hub _hub = shared.Hub;

    [Fact]
    public async Task Streams_cut_at_any_byte_lose_and_repeat_nothing()
    {
        await _hub.PublishNumbersAsync("cut/a", 40);
        await _hub.PublishNumbersAsync("cut/b", 40, from: 40);
        var random = new Random(7);
        using var cutter = new Meddler(
            async (_, send) =>
            {
                using var whole = await send();
                var body = await whole.Content.ReadAsStringAsync();
                return Meddler.Answer(
                    (int)whole.StatusCode,
                    body[..Math.Min(body.Length, random.Next(100, 900))],
                    "text/event-stream"
                );
            }
        );
        using var client = _hub.Connect(cutter, new SkippingClock());
        await _hub.SendAsync("POST", "/close/cut/a");
        await _hub.SendAsync("POST", "/close/cut/b");

        var events = await client.SubscribeAsync(["cut/a", "cut/b"], new() { Since = "all" }).ToArrayAsync();

        Assert.Equal(HubClient.Numbers(0, 80), events.OrderBy(item => item.Topic).Select(item => item.Data));
        Assert.True(cutter.Requests.Count > 10);
    }

    [Fact]
    public async Task What_is_published_once_connected_arrives_filtered()
    {
        using var client = _hub.Connect();
        BatchEvent[] batch =
        [
            new("f", """{"a":"x&y"}"""),
            new("f", """{"a":1}""") { EventName = "e" },
            new("f", """{"a":"x&y","n":3}""") { EventName = "e" },
        ];
        var events = client.SubscribeAsync(
            "f",
            new()
            {
                EventNames = ["e"],
                Where = ["a:x&y"],
                OnConnected = () => client.PublishBatchAsync(batch),
            }
        );
        Assert.Equal([batch[2].Data], await events.Take(1).DataAsync());
        await Wait.UntilAsync(async () => await _hub.SubscribersAsync("f") == 0, "leaving the loop closes the stream");
    }

    [Fact]
    public async Task A_gap_throws_unless_it_is_handled()
    {
        using var client = _hub.Connect();
        await _hub.PublishAsync("gappy?close=true", "kept");
        List<TopicGap> gaps = [];

        var error = (TopicGapException)
            await client.SubscribeAsync("gappy", new() { LastEventId = "never\nissued" }).DataAsync().FailsAsync("gap");

        Assert.Equal(("gappy", "unknown"), (error.Gap.Topic, error.Gap.Reason));
        Assert.Equal(["kept"], await client.SubscribeAsync("gappy", new() { LastEventId = error.Gap.Id }).DataAsync());
        Assert.Equal(
            ["kept"],
            await client.SubscribeAsync("gappy", new() { LastEventId = "0", OnGap = gaps.Note }).DataAsync()
        );
        Assert.Equal([error.Gap], gaps);
    }

    [Fact]
    public async Task An_exception_from_a_callback_is_not_mistaken_for_a_network_fault()
    {
        using var client = _hub.Connect();
        await Assert.ThrowsAsync<HttpRequestException>(() =>
            client
                .SubscribeAsync("any", new() { LastEventId = "0", OnGap = _ => throw new HttpRequestException() })
                .DataAsync()
        );
    }

    [Fact]
    public async Task A_farewell_can_shorten_the_pause()
    {
        const string Farewell = "retry: 300\nevent: topics.reconnect\ndata: {\"reason\":\"shutdown\"}\n\n";
        var clock = new SkippingClock();
        HttpResponseMessage[] answers =
        [
            Meddler.Answer(200, "retry: 7000\n" + Opening + Farewell, "text/event-stream"),
            Meddler.Answer(204),
        ];
        using var proxy = new Meddler((attempt, _) => Task.FromResult(answers[attempt]));
        using var client = _hub.Connect(proxy, clock);

        Assert.Empty(await client.SubscribeAsync("t").DataAsync());

        Assert.Equal([TimeSpan.FromMilliseconds(300)], clock.Pauses);
    }

    [Fact]
    public async Task It_waits_as_it_is_told_and_stops_on_204()
    {
        var clock = new SkippingClock();
        HttpResponseMessage[] answers =
        [
            Meddler.Answer(200, "retry: 7000\n" + Opening, "text/event-stream"),
            Meddler.Answer(429, retryAfter: 40),
            Meddler.Answer(502),
            Meddler.Answer(204),
        ];
        using var proxy = new Meddler((attempt, _) => Task.FromResult(answers[attempt]));
        using var client = _hub.Connect(proxy, clock);

        Assert.Empty(await client.SubscribeAsync("t").DataAsync());

        Assert.Equal([7, 40, 7], clock.Pauses.Select(pause => pause.TotalSeconds));
        Assert.Equal(["start"], proxy.Requests.Last().Headers.GetValues("Last-Event-ID"));
    }

    [Theory]
    [InlineData(403)]
    [InlineData(404)]
    [InlineData(302)]
    [InlineData(200)]
    public async Task A_proxys_own_answer_ends_only_a_subscription_that_has_never_opened(int status)
    {
        HttpResponseMessage[] answers =
        [
            Meddler.Answer(status, "<html>"),
            Meddler.Answer(200, Opening, "text/event-stream"),
            Meddler.Answer(status, "<html>"),
            Meddler.Answer(204),
        ];
        using var proxy = new Meddler((attempt, _) => Task.FromResult(answers[attempt]));
        using var client = _hub.Connect(proxy, new SkippingClock());
        List<TopicsException> breaks = [];

        await client.SubscribeAsync("t").DataAsync().FailsAsync("unexpected_response");
        Assert.Empty(await client.SubscribeAsync("t", new() { OnReconnecting = breaks.Note }).DataAsync());

        Assert.Equal("unexpected_response", breaks[^1].Code);
    }

    [Fact]
    public async Task The_hubs_own_refusal_ends_a_running_subscription()
    {
        HttpResponseMessage[] answers =
        [
            Meddler.Answer(200, Opening, "text/event-stream"),
            Meddler.Refuse(403, "grant_missing"),
        ];
        using var proxy = new Meddler((attempt, _) => Task.FromResult(answers[attempt]));
        using var client = _hub.Connect(proxy, new SkippingClock());
        await client.SubscribeAsync("t").DataAsync().FailsAsync("grant_missing");
    }

    [Fact]
    public async Task It_starts_at_the_last_few_or_at_a_time()
    {
        var clock = new ShiftedClock();
        await using var hub = await clock.StartHubAsync();
        using var client = hub.Connect();
        await hub.PublishNumbersAsync("t", 3);
        clock.Advance(TimeSpan.FromMinutes(2));
        var time = clock.GetUtcNow().AddMinutes(-1).ToOffset(TimeSpan.FromHours(2));
        await hub.PublishAsync("t?close=true", "3");

        Assert.Equal(["2", "3"], await client.SubscribeAsync("t", new() { Last = 2 }).DataAsync());
        Assert.Equal(["3"], await client.SubscribeAsync("t", new() { Since = $"{time:O}" }).DataAsync());
    }

    [Fact]
    public async Task A_hub_that_never_answers_is_given_up_with_growing_pauses()
    {
        var clock = new SkippingClock();
        using var nowhere = new Meddler((_, _) => throw new HttpRequestException("Connection refused"));
        using var client = _hub.Connect(nowhere, clock);
        await client.SubscribeAsync("t").DataAsync().FailsAsync("connection_failed");
        Assert.True(clock.Pauses.ElementAt(4) > clock.Pauses.First() * 4);
    }

    [Fact]
    public async Task A_silent_hub_is_noticed_and_a_slow_consumer_is_not()
    {
        var (clock, wire) = (new FakeTimeProvider(), new Pipe());
        List<TopicsException> breaks = [];
        using var silent = new Meddler(
            (attempt, _) =>
                Task.FromResult(
                    attempt > 0
                        ? Meddler.Answer(204)
                        : new(HttpStatusCode.OK)
                        {
                            Content = new StreamContent(wire.Reader.AsStream())
                            {
                                Headers = { ContentType = new("text/event-stream") },
                            },
                        }
                )
        );
        using var client = _hub.Connect(silent, clock);
        await using var events = client
            .SubscribeAsync("t", new() { OnReconnecting = breaks.Note })
            .GetAsyncEnumerator();
        foreach (var id in new[] { "1", "2" })
        {
            await wire.Writer.WriteAsync(
                Encoding.UTF8.GetBytes(
                    $$"""{{Opening}}data: {"topic":"t","id":"{{id}}","event":"message","data":""}{{"\n"}}id: {{id}}{{"\n\n"}}"""
                )
            );
            Assert.True(await events.MoveNextAsync());
            clock.Advance(TimeSpan.FromHours(1));
        }

        Assert.Empty(breaks);
        var next = events.MoveNextAsync().AsTask();
        await Wait.UntilAsync(
            () =>
            {
                clock.Advance(TimeSpan.FromSeconds(10));
                return next.IsCompleted;
            },
            "it reconnects"
        );
        Assert.False(await next);
        Assert.Contains("silent", breaks[0].Message, StringComparison.Ordinal);
        Assert.Equal(["2"], silent.Requests.Last().Headers.GetValues("Last-Event-ID"));
        Assert.Contains("heartbeat=event", silent.Requests.Last().RequestUri!.Query, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Disposing_the_client_ends_its_subscriptions()
    {
        var client = _hub.Connect();
        var reading = client.SubscribeAsync("disposed").DataAsync();
        await Wait.UntilAsync(async () => await _hub.SubscribersAsync("disposed") == 1, "it is subscribed");
        client.Dispose();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => reading);
    }
}
