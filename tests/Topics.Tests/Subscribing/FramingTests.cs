namespace Topics.Tests.Subscribing;

public sealed class FramingTests
{
    [Fact]
    public async Task An_event_arrives_with_its_name_and_id()
    {
        await using var hub = await Hub.StartAsync();
        using var stream = await hub.SubscribeAsync("news");
        var id = await hub.PublishAsync("news?event=headline", "hello");
        var item = await stream.NextAsync();
        Assert.Equal(("headline", "hello", id), (item.EventType, item.Data, item.EventId));
    }
}
