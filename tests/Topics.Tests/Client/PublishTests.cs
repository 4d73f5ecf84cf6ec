using System.Net;
using Topics.Client;

namespace Topics.Tests.Client;

public sealed class PublishTests(QuickHub shared) : IClassFixture<QuickHub>
{
    internal static readonly string[] Awkward =
    [
        "\uFEFFmark",
        "",
        "a\nb",
        "x\n",
        "\n",
        " x",
        ": x",
        "x\n\nid: 9",
        "Å\u2028😀\0",
    ];

    private readonly Hub _hub = shared.Hub;

    [Fact]
    public async Task Data_arrives_unchanged_singly_and_in_a_batch()
    {
        using var client = _hub.Connect();
        foreach (var data in Awkward)
        {
            await client.PublishAsync("single", data);
        }

        var results = await client.PublishBatchAsync(
            Awkward.Select(data => new BatchEvent("batch", data) { EventName = "b" })
        );
        var events = await client.SubscribeAsync("batch", new() { Since = "all" }).Take(Awkward.Length).ToArrayAsync();

        Assert.Equal(Awkward, await _hub.StoredAsync("single"));
        Assert.Equal(
            results.Zip(Awkward, (result, data) => (result.Id, "b", data)),
            events.Select(item => (item.Id, item.EventName, item.Data))
        );
        Assert.Empty(await client.PublishBatchAsync([]));
        await Assert.ThrowsAnyAsync<ArgumentException>(() => client.PublishAsync("single", "\ud83d"));
    }

    [Fact]
    public async Task Names_are_escaped_and_never_resolved_to_another_topic()
    {
        using var client = _hub.Connect();
        Assert.Equal("ü/a+b&c=d;e/...", (await client.PublishAsync("ü/a+b&c=d;e/.../", "x")).Topic);
        foreach (
            var name in new[]
            {
                "a/../b",
                "..",
                ".",
                "",
                "/",
                "a//b",
                "a,b",
                "a?b",
                "a#b",
                "a%2Fb",
                "%2e%2e",
                "a\\..\\b",
                "a b",
            }
        )
        {
            await client.PublishAsync(name, "x").FailsAsync("invalid_topic");
            await client.DeleteTopicAsync(name).FailsAsync("invalid_topic");
            await client.SubscribeAsync(name).DataAsync().FailsAsync("invalid_topic");
        }
    }

    [Fact]
    public async Task A_lost_reply_is_retried_and_stores_once()
    {
        using var lossy = new Meddler(
            async (attempt, send) =>
                await send() is var reply && attempt % 2 == 0 ? throw new HttpRequestException("Lost.") : reply
        );
        using var client = _hub.Connect(lossy, new SkippingClock());

        var batch = await client.PublishBatchAsync([new("lossy", "a"), new("lossy", "a")]);
        var last = await client.PublishAsync("lossy", "b", new() { Close = true });

        Assert.Equal(["a", "a", "b"], await _hub.StoredAsync("lossy"));
        Assert.Equal(4, lossy.Requests.Count);
        Assert.DoesNotContain([.. batch, last], result => result.Duplicate);
    }

    [Fact]
    public async Task A_callers_key_makes_its_own_repeat_a_duplicate()
    {
        using var client = _hub.Connect();
        var first = await client.PublishAsync("keyed", "x", new() { IdempotencyKey = "clé" });
        Assert.Equal(
            first with
            {
                Duplicate = true,
            },
            await client.PublishAsync("keyed", "x", new() { IdempotencyKey = "clé" })
        );
        await client.PublishAsync("keyed", "y", new() { IdempotencyKey = "clé" }).FailsAsync("key_reused");
        await client.PublishAsync("keyed", "y", new() { IdempotencyKey = "a\r\nb: c" }).FailsAsync("invalid_parameter");
    }

    [Fact]
    public async Task Retries_honour_Retry_After_and_stop_at_the_retry_period()
    {
        var clock = new SkippingClock();
        using var busy = new Meddler((_, _) => Task.FromResult(Meddler.Answer(503, "<h1>Busy</h1>", retryAfter: 12)));
        using var client = _hub.Connect(busy, clock);

        var error = await client.PublishAsync("busy", "x").FailsAsync("unexpected_response");

        Assert.Equal(HttpStatusCode.ServiceUnavailable, error.StatusCode);
        Assert.Equal([12, 12], clock.Pauses.Select(pause => pause.TotalSeconds));
    }

    [Fact]
    public async Task A_batch_resends_only_passing_failures_and_reports_the_rest()
    {
        const string First =
            """[{"topic":"p","id":"1"},{"topic":"q","error":{"code":"unavailable","detail":"."}},{"topic":"r","error":{"code":"topic_closed","detail":"."}}]""";
        using var meddler = new Meddler(
            (attempt, send) => attempt == 0 ? Task.FromResult(Meddler.Answer(207, First)) : send()
        );
        using var client = _hub.Connect(meddler, new SkippingClock());

        var error = (PublishBatchException)
            await client.PublishBatchAsync([new("p", "0"), new("q", "1"), new("r", "2")]).FailsAsync("topic_closed");

        Assert.Equal([2], error.Errors.Keys);
        Assert.Equal(
            ["1"],
            [.. await _hub.StoredAsync("p"), .. await _hub.StoredAsync("q"), .. await _hub.StoredAsync("r")]
        );
    }

    [Fact]
    public async Task A_body_far_above_the_limit_gets_its_refusal()
    {
        using var client = _hub.Connect();
        await client.PublishAsync("large", new string('x', 20 << 20)).FailsAsync("too_large");
    }

    [Fact]
    public async Task Topics_can_be_listed_across_pages_shown_closed_and_deleted()
    {
        using var client = _hub.Connect();
        string[] names = [.. Enumerable.Range(1000, 1001).Select(number => $"many/{number}")];
        await client.PublishBatchAsync(names[1..].Select(name => new BatchEvent(name, "x")));
        var id = (await client.PublishAsync(names[0], "x")).Id;

        Assert.Equal(names, await client.ListTopicsAsync("many/").ToArrayAsync());
        var info = await client.GetTopicAsync(names[0]);
        Assert.Equal((1, id, false, TimeSpan.FromHours(24)), (info.Events, info.LastId, info.Closed, info.MaxAge));
        await client.CloseTopicAsync(names[0]);
        await client.PublishAsync(names[0], "y").FailsAsync("topic_closed");
        await client.DeleteTopicAsync(names[0]);
        Assert.True(await client.GetTopicAsync(names[0]) is { Events: 0, Closed: false });
    }
}
