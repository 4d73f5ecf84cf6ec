using System.Text.Json;
using System.Text.Json.Serialization;
using Topics.Client;

namespace Topics.Tests.Client;

public sealed partial class JsonTests(SharedHub shared) : OnSharedHub(shared)
{
    private static readonly JsonSerializerOptions SnakeCase = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
    };

    private readonly List<InvalidJsonEvent> _invalid = [];

    [Fact]
    public async Task A_value_travels_with_the_web_defaults()
    {
        using var client = Hub.Connect();

        var result = await client.PublishJsonAsync(Topic, new Order(7), new() { EventName = "paid", Close = true });
        var events = client.SubscribeAsync(Topic, new() { Since = "all" });
        var item = await events.ReadFromJsonAsync<Order>(_invalid.Note).SingleAsync();

        Assert.Equal(new Order(7), item.Value);
        Assert.Equal((result.Id, "paid", """{"orderId":7}"""), (item.Event.Id, item.Event.EventName, item.Event.Data));
    }

    [Fact]
    public async Task Serializer_options_and_type_info_decide_the_names()
    {
        using var client = Hub.Connect();
        await client.PublishJsonAsync(Topic, new Order(1), SnakeCase);
        await client.PublishJsonAsync(Topic, new Order(2), KebabCase.Default.Order, new() { Close = true });
        var history = client.ReadHistoryAsync(Topic);

        var snake = await history.ReadFromJsonAsync<Order>(SnakeCase, _invalid.Note).FirstAsync();
        var kebab = await history.ReadFromJsonAsync(KebabCase.Default.Order, _invalid.Note).LastAsync();

        Assert.Equal(["""{"order_id":1}""", """{"order-id":2}"""], await history.DataAsync());
        Assert.Equal((1, 2), (snake.Value.OrderId, kebab.Value.OrderId));
        Assert.True((await client.GetTopicAsync(Topic)).Closed);
    }

    [Theory]
    [InlineData("not json", typeof(JsonException))]
    [InlineData("", typeof(JsonException))]
    [InlineData("null", typeof(JsonException))]
    [InlineData("[1]", typeof(JsonException))]
    [InlineData("""{"orderId":-1}""", typeof(ArgumentOutOfRangeException))]
    public async Task An_event_that_does_not_parse_is_reported_and_the_rest_follow(string data, Type error)
    {
        using var client = Hub.Connect();
        await client.PublishAsync(Topic, data);
        await client.PublishJsonAsync(Topic, new Order(1), new() { Close = true });

        var events = client.SubscribeAsync(Topic, new() { Since = "all" });
        var item = await events.ReadFromJsonAsync<Order>(_invalid.Note).SingleAsync();

        Assert.Equal(1, item.Value.OrderId);
        Assert.Equal(data, Assert.Single(_invalid).Event.Data);
        Assert.IsType(error, _invalid[0].Error, exactMatch: false);
    }

    [Fact]
    public async Task The_checkpoint_passes_a_bad_event_only_once_it_has_been_handled()
    {
        using var client = Hub.Connect();
        await client.PublishAsync(Topic, "bad", new() { Close = true });
        List<string> saved = [];
        async Task RunWorkerAsync(Func<InvalidJsonEvent, Task> onInvalid)
        {
            var options = new SubscribeOptions
            {
                Since = "all",
                LastEventId = saved.LastOrDefault(),
                OnCheckpoint = saved.Note,
            };
            Assert.Empty(await client.SubscribeAsync(Topic, options).ReadFromJsonAsync<Order>(onInvalid).ToListAsync());
        }

        await Assert.ThrowsAsync<IOException>(() => RunWorkerAsync(_ => throw new IOException()));
        await RunWorkerAsync(_invalid.Note);
        await RunWorkerAsync(_invalid.Note);

        Assert.Equal("bad", Assert.Single(_invalid).Event.Data);
    }

    [Fact]
    public async Task Cancelling_the_typed_loop_ends_the_subscription()
    {
        using var client = Hub.Connect();
        using var stop = new CancellationTokenSource();
        var events = client.SubscribeAsync(Topic, new() { OnConnected = stop.CancelAsync });

        var reading = events.ReadFromJsonAsync<Order>(_invalid.Note).ToListAsync(stop.Token).AsTask();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => reading.WaitAsync(Wait.Patience));
        Assert.Empty(_invalid);
    }

    internal sealed record Order(int OrderId)
    {
        public int OrderId { get; } = OrderId >= 0 ? OrderId : throw new ArgumentOutOfRangeException(nameof(OrderId));
    }

    [JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.KebabCaseLower)]
    [JsonSerializable(typeof(Order))]
    internal sealed partial class KebabCase : JsonSerializerContext;
}
