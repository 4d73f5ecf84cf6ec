using System.Net;

namespace Topics.Tests.Publishing;

public sealed class BatchTests(SharedHub shared) : OnSharedHub(shared)
{
    [Fact]
    public async Task Items_keep_their_order_fields_and_JSON_text()
    {
        using var stream = await Hub.SubscribeAsync(Topic);
        var reply = (
            await PostAsync(
                """
                [{"topic":"T","data":"a\r\nb","event":"named","retry":7},{"topic":"T/other","data":"x","key":null},
                 {"data":{"n":12345678901234567890.10},"topic":"T/"},{"topic":"T","data":null}]
                """
            )
        ).Ok();
        Assert.Equal(
            [Topic, Topic + "/other", Topic, Topic],
            reply.EnumerateArray().Select(item => item.Text("topic"))
        );
        var first = await stream.NextAsync();
        Assert.Equal(
            ("named", "a\nb", reply[0].Text("id"), 7),
            (first.EventType, first.Data, first.EventId, stream.Retry.TotalMilliseconds)
        );
        await stream.ExpectAsync("""{"n":12345678901234567890.10}""", "null");
        Assert.Equal("[]", (await PostAsync("[]")).Ok().GetRawText());
    }

    [Theory]
    [InlineData("""{"topic":"bad name","data":"x"}""", "invalid_topic")]
    [InlineData("""{"topic":"T"}""", "invalid_body")]
    [InlineData("""{"topic":7,"data":"x"}""", "invalid_body")]
    [InlineData("""{"topic":"T","data":"x","evnt":"typo"}""", "invalid_body")]
    [InlineData("""{"topic":"T","data":"x","topic":"U"}""", "invalid_body")]
    [InlineData("""{"topic":"T","data":"x","retry":1.5}""", "invalid_body")]
    [InlineData("""{"topic":"T","data":"x","event":"topics.open"}""", "invalid_parameter")]
    [InlineData("""{"topic":"T","data":"\ud800"}""", "invalid_text")]
    [InlineData("""{"topic":"T","data":""", "invalid_body")]
    [InlineData("null", "invalid_body")]
    public async Task One_bad_item_refuses_the_batch_and_is_named(string item, string code)
    {
        var reply = await PostAsync($$"""[{"topic":"T","data":"good"},{{item}}]""");
        Assert.StartsWith("Item 1: ", reply.Refused(400, code));
        Assert.Equal(1, reply.Json.GetProperty("index").GetInt32());
        Assert.Empty(await Hub.StoredAsync(Topic));
    }

    [Fact]
    public async Task What_is_not_one_batch_within_the_limits_is_refused()
    {
        const string Item = """{"topic":"T","data":"x"}""";
        foreach (
            var body in new[]
            {
                "",
                Item,
                $"[{Item}] [{Item}]",
                $"[{Item}",
                $$"""[{"topic":"T","data":{{new string('[', 100_000)}}""",
            }
        )
        {
            (await PostAsync(body)).Refused(400, "invalid_body");
        }

        (await PostAsync($"[{string.Join(',', Enumerable.Repeat(Item, 1001))}]")).Refused(413, "too_large");
        (await Hub.SendAsync("POST", "/publish", Bodies.Gzip(new byte[17 << 20]), "Content-Encoding: gzip")).Refused(
            413,
            "too_large"
        );
        Assert.Empty(await Hub.StoredAsync(Topic));
    }

    [Fact]
    public async Task Items_that_their_topic_refuses_fail_alone()
    {
        await Hub.PublishAsync(Topic + "/closed?close=true", "end");
        var reply = await PostAsync(
            """
            [{"topic":"T","data":"1","key":"k"},{"topic":"T/closed","data":"x"},{"topic":"T","data":"1","key":"k"},{"topic":"T","data":"2","key":"k"},{"topic":"T","data":"3"}]
            """
        );
        Assert.Equal(HttpStatusCode.MultiStatus, reply.Status);
        Assert.Equal(
            [null, "topic_closed", null, "key_reused", null],
            reply
                .Json.EnumerateArray()
                .Select(item => item.TryGetProperty("error", out var error) ? error.Text("code") : null)
        );
        Assert.Equal(reply.Json[0].Text("id"), reply.Json[2].Text("id"));
        Assert.Equal(["1", "3"], await Hub.StoredAsync(Topic));
    }

    [Fact]
    public async Task A_batch_is_the_same_however_it_was_saved_and_its_key_covers_every_item()
    {
        foreach (
            var (body, headers) in Bodies.AsSaved(
                $$"""

                [{"topic":"{{Topic}}","data":"café"},

                 {"topic":"{{Topic}}","data":[1,
                2]}]
                """
            )
        )
        {
            (await Hub.SendAsync("POST", "/publish", body, [.. headers, "Idempotency-Key: one"])).Ok();
        }

        Assert.Equal(["café", "[1,\n2]"], await Hub.StoredAsync(Topic));
    }

    private Task<Reply> PostAsync(string json) =>
        Hub.SendAsync("POST", "/publish", json.Replace("\"T", "\"" + Topic, StringComparison.Ordinal));
}
