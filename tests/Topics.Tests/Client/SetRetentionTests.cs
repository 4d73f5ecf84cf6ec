using Topics.Client;

namespace Topics.Tests.Client;

public sealed class SetRetentionTests(SharedHub shared) : OnSharedHub(shared)
{
    [Fact]
    public async Task Limits_apply_at_once_and_those_left_out_return_to_the_hubs()
    {
        using var client = Hub.Connect();
        await Hub.PublishNumbersAsync(Topic, 5);
        var usual = await client.GetTopicAsync(Topic);
        var age = TimeSpan.FromMilliseconds(90_500);

        var set = await client.SetRetentionAsync(
            Topic,
            new()
            {
                MaxEvents = 2,
                MaxBytes = 4096,
                MaxAge = age,
            }
        );
        Assert.Equal((2, 4096, age), (set.MaxEvents, set.MaxBytes, set.MaxAge));
        Assert.Equal(["3", "4"], await Hub.StoredAsync(Topic));

        var replaced = await client.SetRetentionAsync(Topic, new() { MaxEvents = 3 });
        Assert.Equal((3, usual.MaxBytes, usual.MaxAge), (replaced.MaxEvents, replaced.MaxBytes, replaced.MaxAge));

        var reset = await client.SetRetentionAsync(Topic, new());
        Assert.Equal(usual.MaxEvents, reset.MaxEvents);
    }

    [Fact]
    public async Task A_limit_that_is_not_above_zero_is_refused_by_name()
    {
        using var client = Hub.Connect();
        var retention = new TopicRetention { MaxAge = TimeSpan.Zero };

        var error = await client.SetRetentionAsync(Topic, retention).FailsAsync("invalid_body");

        Assert.Contains("maxAge", error.Message);
    }
}
