using System.Threading.Channels;
using Topics.AspNetCore;

namespace Topics.Tests.Embedding;

public sealed class PublisherTests : IAsyncLifetime
{
    private TestApp _app = null!;

    private ITopicPublisher Publisher => _app.Publisher;

    public async ValueTask InitializeAsync() =>
        _app = await TestApp.StartAsync(new() { Settings = ["Limits:MaxEventBytes=16"] });

    public ValueTask DisposeAsync() => _app.DisposeAsync();

    [Fact]
    public async Task An_event_arrives_with_its_name_and_id_and_a_key_stores_it_once()
    {
        using var stream = await _app.Hub.SubscribeAsync("jobs/1");
        var options = new TopicPublishOptions { EventName = "progress", IdempotencyKey = "first" };

        var first = await Publisher.PublishAsync("jobs/1/", "a\r\nb", options);
        var again = await Publisher.PublishAsync("jobs/1", "a\r\nb", options);
        await Publisher.PublishJsonAsync("jobs/1", new { Done = true }, new() { Close = true });

        var item = await stream.NextAsync();
        Assert.Equal(("progress", "a\nb", first.Id), (item.EventType, item.Data, item.EventId));
        Assert.Equal(("jobs/1", false), (first.Topic, first.Duplicate));
        Assert.Equal((first.Id, true), (again.Id, again.Duplicate));
        await stream.ExpectAsync("""{"done":true}""");
        await ExpectClosedAsync(stream, complete: true);
    }

    [Fact]
    public async Task A_refusal_has_the_code_that_it_has_over_HTTP()
    {
        await Publisher.PublishAsync("news", "one", new() { IdempotencyKey = "key" });
        await Publisher.CloseAsync("done");

        await ExpectRefusalAsync("invalid_topic", Publisher.PublishAsync("news/*", "hello"));
        await ExpectRefusalAsync("invalid_topic", Publisher.CloseAsync(""));
        await ExpectRefusalAsync("invalid_text", Publisher.PublishAsync("news", "\ud83d"));
        await ExpectRefusalAsync("too_large", Publisher.PublishAsync("news", new string('é', 9)));
        await ExpectRefusalAsync("topic_closed", Publisher.PublishAsync("done", "late"));
        await ExpectRefusalAsync("key_reused", Publisher.PublishAsync("news", "two", new() { IdempotencyKey = "key" }));
        await ExpectRefusalAsync("invalid_parameter", Publisher.PublishAsync("a", "", new() { IdempotencyKey = "" }));
        await ExpectRefusalAsync("invalid_parameter", Publisher.PublishAsync("a", "", new() { EventName = "a\nb" }));
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() =>
            Publisher.PublishAsync("news", "cancelled", cancellationToken: new CancellationToken(canceled: true))
        );
        Assert.Equal(["one"], await _app.Hub.StoredAsync("news"));
    }

    [Fact]
    public async Task Items_arrive_while_they_are_produced_and_a_repeat_stores_only_the_rest()
    {
        using var stream = await _app.Hub.SubscribeAsync("answer");
        var items = Channel.CreateBounded<string>(1);
        var upload = Publisher.PublishStreamAsync(
            "answer",
            items.Reader.ReadAllAsync(),
            new() { IdempotencyKey = "k" }
        );

        await items.Writer.WriteAsync("0");
        await stream.ExpectAsync("0");
        items.Writer.Complete();
        Assert.Equal(1, (await upload).Count);

        var all = HubClient.Numbers(0, 3).ToAsyncEnumerable();
        var repeat = await Publisher.PublishStreamAsync("answer", all, new() { IdempotencyKey = "k", Close = true });
        await stream.ExpectAsync("1", "2");
        Assert.Equal((3, stream.LastId), (repeat.Count, repeat.Id));
        await ExpectClosedAsync(stream, complete: true);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Items_that_fail_or_are_cancelled_close_their_topic_as_cut_off(bool cancels)
    {
        using var stream = await _app.Hub.SubscribeAsync("answer");
        using var stop = new CancellationTokenSource();
        var items = Channel.CreateBounded<string>(1);
        var upload = Publisher.PublishStreamAsync(
            "answer",
            items.Reader.ReadAllAsync(),
            new() { Close = true },
            stop.Token
        );
        await items.Writer.WriteAsync("half");
        await stream.ExpectAsync("half");

        if (cancels)
        {
            await stop.CancelAsync();
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() => upload);
        }
        else
        {
            items.Writer.Complete(new IOException());
            await Assert.ThrowsAsync<IOException>(() => upload);
        }

        await ExpectClosedAsync(stream, complete: false);
    }

    private static async Task ExpectClosedAsync(EventStream stream, bool complete) =>
        Assert.Equal(complete, (await stream.NoticeAsync("topics.closed")).GetProperty("complete").GetBoolean());

    private static async Task ExpectRefusalAsync(string code, Task call)
    {
        var error = await Assert.ThrowsAsync<TopicPublishException>(() => call);
        Assert.Equal(code, error.Code);
        Assert.False(error.IsTransient);
    }
}
