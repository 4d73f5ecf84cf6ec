using System.Net;

namespace Topics.Tests.Administration;

public sealed class AdministrationTests(SharedHub shared) : OnSharedHub(shared)
{
    [Fact]
    public async Task An_unused_topic_is_zeros_and_looking_does_not_list_it()
    {
        Assert.Equal(
            $$$"""{"topic":"{{{Topic}}}","subscribers":0,"events":0,"bytes":0,"lastId":null,"closed":false,"retention":{"maxEvents":10000,"maxBytes":33554432,"maxAge":"24h"}}""",
            (await Hub.GetAsync("/topics/" + Topic)).GetRawText()
        );
        Assert.Empty(await Hub.StoredAsync(Topic));
        Assert.Empty(await ListAsync("prefix=" + Topic));
    }

    [Fact]
    public async Task A_topic_takes_its_own_retention_at_once()
    {
        var ids = await Hub.PublishNumbersAsync(Topic, 20);
        var info = (
            await Hub.SendAsync(
                "PUT",
                "/topics/" + Topic,
                """{"retention":{"maxEvents":3,"maxBytes":"1KiB","maxAge":"90m"}}"""
            )
        ).Ok();
        Assert.Equal(
            (3, 6, ids[^1]),
            (info.GetProperty("events").GetInt32(), info.GetProperty("bytes").GetInt32(), info.Text("lastId"))
        );
        Assert.Equal("""{"maxEvents":3,"maxBytes":1024,"maxAge":"90m"}""", info.GetProperty("retention").GetRawText());
        Assert.Equal(["17", "18", "19"], await Hub.StoredAsync(Topic));
        Assert.Equal(
            "24h",
            (await Hub.SendAsync("PUT", "/topics/" + Topic, "{}")).Ok().GetProperty("retention").Text("maxAge")
        );
    }

    [Theory]
    [InlineData("")]
    [InlineData("[]")]
    [InlineData("""{"maxEvents":2}""")]
    [InlineData("""{"retention":5}""")]
    [InlineData("""{"retention":{"maxEvnts":2}}""")]
    [InlineData("""{"retention":{"maxEvents":0}}""")]
    [InlineData("""{"retention":{"maxAge":30}}""")]
    [InlineData("""{"retention":{"maxBytes":"lots"}}""")]
    public async Task Bad_settings_are_refused(string body) =>
        (await Hub.SendAsync("PUT", "/topics/" + Topic, body)).Refused(400, "invalid_body");

    [Fact]
    public async Task A_purge_removes_events_keys_and_settings_while_streams_carry_on()
    {
        using var stream = await Hub.SubscribeAsync(Topic);
        var before = stream.LastId;
        await Hub.SendAsync("PUT", "/topics/" + Topic, """{"retention":{"maxEvents":1}}""");
        await Hub.PublishAsync(Topic, "old", "Idempotency-Key: k");
        Assert.Equal(HttpStatusCode.NoContent, (await Hub.SendAsync("DELETE", "/topics/" + Topic)).Status);
        Assert.Empty(await ListAsync("prefix=" + Topic));

        await Hub.PublishAsync(Topic, "new", "Idempotency-Key: k");
        await Hub.PublishAsync(Topic, "newer");
        await stream.ExpectAsync("old", "new", "newer");
        using var behind = await Hub.SubscribeAsync(Topic, before);
        await behind.ExpectGapAsync("expired");
        await behind.ExpectAsync("new", "newer");
    }

    [Fact]
    public async Task The_list_pages_in_name_order_and_shows_a_topic_while_it_is_watched()
    {
        await Task.WhenAll("cab".Select(name => Hub.PublishAsync($"{Topic}/{name}", "x")));
        var first = await Hub.GetAsync($"/topics?prefix={Topic}/&limit=2");
        Assert.Equal($$"""{"topics":["{{Topic}}/a","{{Topic}}/b"],"next":"{{Topic}}/b"}""", first.GetRawText());
        Assert.Equal(
            $$"""{"topics":["{{Topic}}/c"],"next":null}""",
            (await Hub.GetAsync($"/topics?prefix={Topic}/&limit=1&after={first.Text("next")}")).GetRawText()
        );

        using (await Hub.SubscribeAsync(Topic + "/watched"))
        {
            Assert.Equal([Topic + "/watched"], await ListAsync($"prefix={Topic}/w"));
        }

        await Wait.UntilAsync(async () => await ListAsync($"prefix={Topic}/w") is [], "it leaves the list");
    }

    private async Task<string[]> ListAsync(string query) =>
        [
            .. (await Hub.GetAsync("/topics?" + query))
                .GetProperty("topics")
                .EnumerateArray()
                .Select(name => name.GetString()!),
        ];
}
