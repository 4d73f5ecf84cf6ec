using System.Text.Json.Nodes;
using Topics.Client;

namespace Topics.Tests.Client;

public sealed class HistoryReadTests(SharedHub shared) : OnSharedHub(shared)
{
    [Fact]
    public async Task Pages_join_up_and_a_subscription_goes_on_from_the_last()
    {
        using var client = Hub.Connect();
        var ids = await Hub.PublishNumbersAsync(Topic, 4);
        var options = new HistoryOptions { PageSize = 2 };

        var first = await client.GetHistoryAsync(Topic, options);
        var second = await client.GetHistoryAsync(Topic, options with { LastEventId = first.Next });

        Assert.Equal(ids, first.Events.Concat(second.Events).Select(item => item.Id));
        Assert.True(first.HasMore);
        Assert.False(second.HasMore);
        Assert.False(second.Closed);

        await Hub.PublishAsync(Topic + "?close=true", "later");
        Assert.Equal(["later"], await client.SubscribeAsync(Topic, new() { LastEventId = second.Next }).DataAsync());
        Assert.True((await client.GetHistoryAsync(Topic)).Closed);
    }

    [Fact]
    public async Task The_start_and_the_filters_hold_on_every_page()
    {
        using var client = Hub.Connect();
        foreach (var number in Enumerable.Range(0, 9))
        {
            var name = number == 4 ? "other" : "paid";
            await client.PublishJsonAsync(Topic, new { number, even = number % 2 == 0 }, new() { EventName = name });
        }

        var options = new HistoryOptions
        {
            Last = 8,
            EventNames = ["paid"],
            Where = ["even:true"],
            PageSize = 1,
        };
        var read = await client.ReadHistoryAsync(Topic, options).DataAsync();

        Assert.Equal([2, 6, 8], read.Select(data => (int)JsonNode.Parse(data)!["number"]!));
        Assert.Equal([read[^1]], await client.ReadHistoryAsync(Topic, new() { Since = "latest" }).DataAsync());
        Assert.Empty(await client.ReadHistoryAsync(Topic + "/unused").DataAsync());
    }

    [Fact]
    public async Task A_pattern_is_read_to_its_end_through_pages_that_are_empty()
    {
        using var client = Hub.Connect();
        var unwanted = Enumerable.Range(100, 300).Select(number => new BatchEvent($"{Topic}/{number}", "no"));
        await client.PublishBatchAsync(unwanted);
        await client.PublishAsync($"{Topic}/0", "first", new() { EventName = "wanted" });
        await client.PublishAsync($"{Topic}/9", "last", new() { EventName = "wanted" });

        var wanted = client.ReadHistoryAsync($"{Topic}/*", new() { EventNames = ["wanted"], PageSize = 1 });
        var all = client.ReadHistoryAsync($"{Topic}/*", new() { PageSize = 70 });

        Assert.Equal(["first", "last"], await wanted.DataAsync());
        Assert.Equal(302, (await all.DataAsync()).Length);
    }

    [Theory]
    [InlineData("/a")]
    [InlineData("/*")]
    public async Task It_ends_although_there_is_a_new_event_for_every_request(string selection)
    {
        using var busy = new Inspector(
            async (_, send) =>
            {
                await Hub.PublishAsync(Topic + "/a", "new");
                return await send();
            }
        );
        using var client = Hub.Connect(busy);

        Assert.Equal(["new"], await client.ReadHistoryAsync(Topic + selection).DataAsync());
    }

    [Fact]
    public async Task It_finds_the_end_on_a_hub_that_does_not_say_whether_there_is_more()
    {
        using var released = new Inspector(
            async (_, send) =>
            {
                using var reply = await send();
                var page = JsonNode.Parse(await reply.Content.ReadAsStringAsync())!.AsObject();
                Assert.True(page.Remove("more"));
                return Meddler.Answer(200, page.ToJsonString(), "application/json");
            }
        );
        using var client = Hub.Connect(released);
        await Hub.PublishNumbersAsync(Topic, 3);

        Assert.Equal(["0", "1", "2"], await client.ReadHistoryAsync(Topic, new() { PageSize = 2 }).DataAsync());
    }

    [Fact]
    public async Task A_topic_that_was_cut_off_does_not_pass_for_a_whole_one()
    {
        using var client = Hub.Connect();
        await Hub.PublishNumbersAsync(Topic + "/half", 3);
        (await Hub.SendAsync("PUT", $"/close/{Topic}/half?after=0s")).Ok();
        await Hub.PublishAsync(Topic + "/whole?close=true", "all");

        await client.ReadHistoryAsync(Topic + "/half").DataAsync().FailsAsync("cut_off");
        Assert.Equal(["all"], await client.ReadHistoryAsync(Topic + "/whole").DataAsync());
        Assert.Equal(4, (await client.ReadHistoryAsync(Topic + "/*").DataAsync()).Length);

        List<string> seen = [];
        var options = new HistoryOptions { PageSize = 1, OnCutOff = () => seen.Note("cut off") };
        await foreach (var item in client.ReadHistoryAsync(Topic + "/half", options))
        {
            seen.Add(item.Data);
        }

        Assert.Equal(["0", "1", "2", "cut off"], seen);
    }

    [Fact]
    public async Task A_gap_is_told_before_the_events_that_follow_it()
    {
        using var client = Hub.Connect();
        var ids = await Hub.PublishNumbersAsync(Topic, 5);
        await client.SetRetentionAsync(Topic, new() { MaxEvents = 2 });
        var options = new HistoryOptions { LastEventId = ids[0], PageSize = 1 };

        Assert.True((await client.GetHistoryAsync(Topic, options)).HasGap);
        await client.ReadHistoryAsync(Topic, options).DataAsync().FailsAsync("gap");

        List<string> seen = [];
        await foreach (var item in client.ReadHistoryAsync(Topic, options with { OnGap = () => seen.Note("gap") }))
        {
            seen.Add(item.Data);
        }

        Assert.Equal(["gap", "3", "4"], seen);
    }

    [Fact]
    public async Task Bad_input_is_refused_with_its_code()
    {
        using var client = Hub.Connect();

        await client.GetHistoryAsync("a,b").FailsAsync("invalid_topic");
        await client.GetHistoryAsync(Topic, new() { PageSize = 0 }).FailsAsync("invalid_parameter");
    }
}
