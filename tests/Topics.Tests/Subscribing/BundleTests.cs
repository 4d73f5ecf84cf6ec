using System.Text.Json;
using Topics.Tests.Users;

namespace Topics.Tests.Subscribing;

public sealed class BundleTests(SharedHub shared) : OnSharedHub(shared)
{
    private readonly Hub _hubInKestrel = shared.HubInKestrel;

    [Fact]
    public async Task Parts_that_overlap_have_their_own_starts_filters_and_ids()
    {
        var topic = Topic + "/a";
        var ids = await Hub.PublishNumbersAsync(topic, 3);
        using var bundle = await Bundle.OpenAsync(
            Hub,
            topic,
            $"{topic}?since=all",
            $"{topic}?lastEventId={ids[0]}",
            $"{Topic}%2F*?since=all&event=late"
        );
        await Hub.PublishAsync(topic + "?event=late", "3");

        var lines = (await bundle.NextAsync(9)).ToLookup(line => line.Part);
        Assert.Equal(["3"], lines[0].Select(line => line.Data));
        Assert.Equal(["0", "1", "2", "3"], lines[1].Select(line => line.Data));
        Assert.Equal(["1", "2", "3"], lines[2].Select(line => line.Data));
        Assert.Equal(["3"], lines[3].Select(line => line.Data));
        Assert.Equal(ids, lines[1].Take(3).Select(line => line.Id));
        Assert.Equal(1, await Hub.SubscribersAsync(topic));

        await Hub.PublishAsync(topic, "4");
        using var resumed = await Hub.SubscribeAsync(Topic + "/*", lines[3].Single().Id);
        await resumed.ExpectAsync("4");
    }

    [Fact]
    public async Task It_says_once_that_it_is_live_after_the_last_replay()
    {
        await Hub.PublishNumbersAsync(Topic + "/a", 2000);
        using var bundle = await Bundle.OpenAsync(Hub, $"{Topic}/a?since=all", $"{Topic}/*?since=all");
        for (var count = 0; count < 4000; count++)
        {
            Assert.Equal("message", (await bundle.TryNextAsync(withLive: true))!.Event);
        }

        Assert.Equal("topics.live", (await bundle.TryNextAsync(withLive: true))!.Event);
        for (var count = 0; count < 4; count++)
        {
            await Hub.PublishAsync(Topic + "/b", "later");
            Assert.Equal("later", (await bundle.TryNextAsync(withLive: true))!.Data);
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Lines_longer_than_a_write_never_mix_and_parts_take_turns(bool inKestrel)
    {
        var hub = inKestrel ? _hubInKestrel : Hub;
        string[] events = [.. Enumerable.Range(0, 40).Select(number => $"{number}".PadRight(number * 7001, 'x'))];
        foreach (var data in events)
        {
            await hub.PublishAsync(Topic, data);
        }

        using var bundle = await Bundle.OpenAsync(hub, [.. Enumerable.Repeat(Topic + "?since=all", 3)]);

        var lines = await bundle.NextAsync(3 * events.Length);
        Assert.All(lines.GroupBy(line => line.Part), part => Assert.Equal(events, part.Select(line => line.Data)));
        Assert.Equal(3, lines.Take(events.Length).DistinctBy(line => line.Part).Count());
    }

    [Fact]
    public async Task A_part_ends_when_its_topics_are_read_and_the_response_when_all_have()
    {
        await Hub.PublishAsync($"{Topic}/done?close=true", "last");
        using var bundle = await Bundle.OpenAsync(Hub, $"{Topic}/done?since=all", Topic);
        var first = await bundle.NextAsync(3);
        Assert.Equal(["message", "topics.closed", "topics.end"], first.Select(line => line.Event));

        await Hub.PublishAsync($"{Topic}?close=true", "still here");
        Assert.All(await bundle.NextAsync(3), line => Assert.Equal(1, line.Part));
        Assert.Null(await bundle.TryNextAsync());

        using var again = await Bundle.OpenAsync(Hub, $"{Topic}/done?lastEventId={first[^1].Id}");
        Assert.Equal("topics.end", (await again.NextAsync()).Event);
        Assert.Null(await again.TryNextAsync());
    }

    [Fact]
    public async Task A_filtered_part_gets_its_heartbeat_beside_a_busy_one_and_each_gets_the_farewell()
    {
        await using var hub = await Hub.StartAsync("Stream:Heartbeat=1s");
        using var bundle = await Bundle.OpenAsync(hub, "news", "news?event=rare");

        // Only a heartbeat ever lets the second part speak.
        Bundle.Line? heard = null;
        await Wait.UntilAsync(
            async () =>
            {
                await hub.PublishAsync("news", "busy");
                heard = await bundle.NextAsync();
                return heard.Part == 1;
            },
            "the filtered part has a heartbeat"
        );
        Assert.Equal("topics.cursor", heard!.Event);

        hub.Drain();
        List<int?> told = [];
        while (await bundle.TryNextAsync() is { } line)
        {
            told.AddRange(line.Event == "topics.reconnect" ? [line.Part] : []);
        }

        Assert.Equal([0, 1], told.Order());
    }

    [Fact]
    public async Task A_part_at_fault_is_refused_alone()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting, "Limits:MaxTopicsPerStream=20");
        var ann = TestUsers.User("ann", "subscribe:a/*");
        var patterns = string.Join(',', Enumerable.Range(0, 20).Select(number => $"a/{number}/*"));
        (string Target, int Status, string Code)[] faults =
        [
            ("b", 403, "grant_missing"),
            ("", 400, "invalid_topic"),
            ("a/%FF", 400, "invalid_topic"),
            ("a/../b", 400, "invalid_topic"),
            ("a/1?since=soon", 400, "invalid_parameter"),
            ("a/1?presence=true", 400, "invalid_parameter"),
            (patterns + ",a/x", 400, "too_many_topics"),
            (patterns + "?since=all", 400, "too_many_topics"),
        ];
        using var bundle = await Bundle.StartAsync(hub, [.. faults.Select(fault => fault.Target), "a/1"], ann);
        foreach (var (part, (_, status, code)) in faults.Index())
        {
            var line = await bundle.NextAsync();
            var error = JsonElement.Parse(line.Data);
            Assert.Equal((part, "topics.refused"), (line.Part, line.Event));
            Assert.Equal((status, code), (error.GetProperty("status").GetInt32(), error.Text("code")));
            Assert.NotEmpty(error.Text("detail"));
        }

        await hub.PublishAsync("b", "secret", TestUsers.Admin);
        await hub.PublishAsync("a/1", "allowed", TestUsers.Admin);
        Assert.Equal("topics.open", (await bundle.NextAsync()).Event);
        Assert.Equal("allowed", (await bundle.NextAsync()).Data);

        using var allRefused = await Bundle.StartAsync(hub, ["b"], ann);
        Assert.Equal("topics.refused", (await allRefused.NextAsync()).Event);
        Assert.Null(await allRefused.TryNextAsync());
    }

    [Fact]
    public async Task Parts_past_the_limit_on_topics_are_refused_and_far_too_many_refuse_the_request()
    {
        await using var hub = await Hub.StartAsync("Limits:MaxTopicsPerStream=2");

        using var bundle = await Bundle.StartAsync(hub, [.. Enumerable.Repeat("a,b", 12)]);

        var refused = (await bundle.NextAsync(12)).Where(line => line.Event == "topics.refused");
        Assert.Equal([10, 11], refused.Select(line => line.Part));
        (await hub.SendAsync("POST", "/subscribe/", Enumerable.Repeat("a", 41))).Refused(400, "too_many_topics");
    }

    [Theory]
    [InlineData("")]
    [InlineData("[]")]
    [InlineData("null")]
    [InlineData("[null]")]
    [InlineData("[1]")]
    [InlineData("""["\ud800"]""")]
    [InlineData("""{"topics":["news"]}""")]
    public async Task A_body_that_is_no_list_of_strings_is_refused(string body) =>
        (await Hub.SendAsync("POST", "/subscribe", body)).Refused(400, "invalid_body");
}
