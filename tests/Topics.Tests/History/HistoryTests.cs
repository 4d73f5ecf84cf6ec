using System.Text.Json;

namespace Topics.Tests.History;

public sealed class HistoryTests(SharedHub shared) : OnSharedHub(shared)
{
    [Fact]
    public async Task Pages_join_up_and_end_at_the_close()
    {
        var ids = await Hub.PublishNumbersAsync(Topic, 150);
        await Hub.SendAsync("POST", "/close/" + Topic);
        var first = await Hub.GetAsync("/history/" + Topic);
        var second = await Hub.GetAsync($"/history/{Topic}?limit=50&lastEventId={first.Text("next")}");
        var third = await Hub.GetAsync($"/history/{Topic}?wait=60s&lastEventId={second.Text("next")}");
        Assert.Equal(
            [(100, false, false), (50, false, true), (0, false, true)],
            new[] { first, second, third }.Select(Summary)
        );
        Assert.Equal(
            [true, false, false],
            new[] { first, second, third }.Select(page => page.GetProperty("more").GetBoolean())
        );
        Assert.Equal(
            ids,
            new[] { first, second }
                .SelectMany(page => page.GetProperty("events").EnumerateArray())
                .Select(item => item.Text("id"))
        );
    }

    [Fact]
    public async Task A_poll_is_held_until_something_matches_and_counts_as_no_subscriber()
    {
        var empty = await Hub.GetAsync($"/history/{Topic}?wait=50ms");
        Assert.Equal((0, false, false), Summary(empty));
        var held = Hub.GetAsync($"/history/{Topic}?wait=60s&event=wanted&lastEventId={empty.Text("next")}");
        await Hub.PublishAsync(Topic, "skipped");
        Assert.Equal(0, await Hub.SubscribersAsync(Topic));
        var id = await Hub.PublishAsync(Topic + "?event=wanted", "late");
        Assert.Equal(((1, false, false), id), (Summary(await held), (await held).Text("next")));
    }

    [Fact]
    public async Task A_gap_is_flagged_and_what_is_kept_follows()
    {
        await Hub.PublishNumbersAsync(Topic, 3);
        Assert.Equal((3, true, false), Summary(await Hub.GetAsync($"/history/{Topic}?lastEventId=banana")));
    }

    [Fact]
    public async Task A_page_of_large_events_is_cut_short_and_can_be_continued()
    {
        await Hub.PublishAsync(
            Topic + "?split=lines",
            string.Join('\n', Enumerable.Repeat(new string('x', 1 << 20), 6))
        );
        var first = await Hub.GetAsync("/history/" + Topic);
        Assert.Equal(
            (4, 2),
            (
                Summary(first).Events,
                Summary(await Hub.GetAsync($"/history/{Topic}?lastEventId={first.Text("next")}")).Events
            )
        );
    }

    [Theory]
    [InlineData("limit=0")]
    [InlineData("limit=1001")]
    [InlineData("wait=61s")]
    [InlineData("wait=5")]
    public async Task A_bad_parameter_is_named(string query) =>
        Assert.Contains(
            query.Split('=')[0],
            (await Hub.SendAsync("GET", $"/history/{Topic}?{query}")).Refused(400, "invalid_parameter")
        );

    private static (int Events, bool Gap, bool Closed) Summary(JsonElement page) =>
        (
            page.GetProperty("events").GetArrayLength(),
            page.GetProperty("gap").GetBoolean(),
            page.GetProperty("closed").GetBoolean()
        );

    [Fact]
    public async Task A_page_has_what_was_just_acknowledged_although_other_readers_share_its_feed()
    {
        using var stream = await Hub.SubscribeAsync(Topic);
        async Task WriteAndReadAsync(int writer)
        {
            foreach (var number in HubClient.Numbers(0, 50))
            {
                await Hub.PublishAsync(Topic, $"{writer}.{number}");
                Assert.Contains($"{writer}.{number}", await Hub.StoredAsync(Topic));
            }
        }

        await Task.WhenAll(Enumerable.Range(0, 8).Select(WriteAndReadAsync));
    }
}
