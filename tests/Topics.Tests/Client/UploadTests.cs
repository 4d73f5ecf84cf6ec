using System.Net;
using System.Threading.Channels;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;
using Topics.Client;

namespace Topics.Tests.Client;

public sealed class UploadTests(QuickHub shared) : IClassFixture<QuickHub>
{
    private readonly Hub _hub = shared.Hub;
    private readonly Channel<string> _source = Channel.CreateBounded<string>(1000);

    [Fact]
    public async Task Each_item_arrives_unchanged_before_the_next_is_produced_however_long_that_takes()
    {
        var clock = new FakeTimeProvider();
        using var client = _hub.Connect(time: clock);
        using var stream = await _hub.SubscribeAsync("live");
        var upload = client.PublishStreamAsync("live", Items(), new() { Close = true });
        foreach (var data in PublishTests.Awkward)
        {
            await _source.Writer.WriteAsync(data);
            await stream.ExpectAsync(data);
        }

        var lastId = stream.LastId;
        await _source.Writer.WriteAsync("wait");
        _source.Writer.Complete();

        Assert.Equal((PublishTests.Awkward.Length, lastId), ((int)(await upload).Count, (await upload).LastId));
        Assert.True((await stream.NoticeAsync("topics.closed")).GetProperty("complete").GetBoolean());

        async IAsyncEnumerable<string> Items()
        {
            await foreach (var item in _source.Reader.ReadAllAsync().TakeWhile(item => item != "wait"))
            {
                clock.Advance(TimeSpan.FromMinutes(10));
                yield return item;
            }
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(500)]
    public async Task A_failing_source_is_stored_so_far_and_shows_as_cut_off(int count)
    {
        using var client = _hub.Connect();
        var (topic, failure) = ($"failing/{count}", new IOException("The disk broke."));
        Assert.All(HubClient.Numbers(0, count), number => Assert.True(_source.Writer.TryWrite(number)));
        _source.Writer.Complete(failure);

        Assert.Same(
            failure,
            await Assert.ThrowsAsync<IOException>(() =>
                client.PublishStreamAsync(topic, _source.Reader.ReadAllAsync(), new() { Close = true })
            )
        );

        await client.SubscribeAsync(topic, new() { Since = "all" }).DataAsync().FailsAsync("cut_off");
        Assert.Equal(HubClient.Numbers(0, count), await _hub.StoredAsync(topic));
    }

    [Fact]
    public async Task Cancelling_cuts_the_upload_off()
    {
        using var client = _hub.Connect();
        using var stop = new CancellationTokenSource();
        using var stream = await _hub.SubscribeAsync("cancelled");
        var upload = client.PublishStreamAsync(
            "cancelled",
            _source.Reader.ReadAllAsync(),
            new() { Close = true },
            stop.Token
        );
        await _source.Writer.WriteAsync("a");
        await stream.ExpectAsync("a");

        await stop.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => upload.WaitAsync(Wait.Patience));
        Assert.False((await stream.NoticeAsync("topics.closed")).GetProperty("complete").GetBoolean());
    }

    [Fact]
    public async Task A_refusal_surfaces_while_the_source_is_quiet_and_deaf_to_cancellation()
    {
        using var client = _hub.Connect(time: new FakeTimeProvider());

        Assert.Equal(1, (await client.PublishStreamAsync("refused", Items()).FailsAsync("too_large")).StoredCount);

        static async IAsyncEnumerable<string> Items()
        {
            yield return "a";
            yield return new string('x', 70_000);
            await new TaskCompletionSource().Task;
        }
    }

    [Fact]
    public async Task A_refusal_surfaces_while_the_source_floods()
    {
        using var client = _hub.Connect();
        await client.CloseTopicAsync("flooded");
        await client.PublishStreamAsync("flooded", AsyncEnumerable.Repeat("x", 50_000_000)).FailsAsync("topic_closed");
    }

    [Fact]
    public async Task Over_http2_an_upload_completes_and_a_refusal_surfaces()
    {
        await using var hub = await Hub.StartAsync("--Kestrel:EndpointDefaults:Protocols=Http2");
        var services = new ServiceCollection();
        services
            .AddTopicsClient(options => options.Url = new(hub.Url))
            .ConfigureHttpClient(http =>
                (http.DefaultRequestVersion, http.DefaultVersionPolicy) = (
                    HttpVersion.Version20,
                    HttpVersionPolicy.RequestVersionExact
                )
            );
        await using var provider = services.BuildServiceProvider();
        var client = provider.GetRequiredService<TopicsClient>();

        Assert.Equal(
            2,
            (await client.PublishStreamAsync("t", AsyncEnumerable.Repeat("x", 2), new() { Close = true })).Count
        );
        await _source.Writer.WriteAsync("late");
        await client.PublishStreamAsync("t", _source.Reader.ReadAllAsync()).FailsAsync("topic_closed");
        Assert.Equal(["x", "x"], await client.SubscribeAsync("t", new() { Since = "all" }).DataAsync());
    }

    [Fact]
    public async Task An_upload_is_retried_only_while_its_source_is_unread()
    {
        using var meddler = new Meddler(
            async (attempt, send) =>
                attempt == 0 ? Meddler.Answer(502) : Meddler.Answer((await send()).IsSuccessStatusCode ? 504 : 400)
        );
        using var client = _hub.Connect(meddler);

        var error = await client
            .PublishStreamAsync("retried", AsyncEnumerable.Repeat("x", 2))
            .FailsAsync("unexpected_response");

        Assert.Equal((504, 2), ((int?)error.StatusCode, meddler.Requests.Count));
        Assert.Equal(["x", "x"], await _hub.StoredAsync("retried"));
    }
}
