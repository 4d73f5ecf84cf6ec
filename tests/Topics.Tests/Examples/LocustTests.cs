using System.Text.Json;

namespace Topics.Tests.Examples;

public sealed class LocustTests
{
    [Fact]
    public async Task Subscribers_resume_without_a_failure_until_an_event_is_repeated()
    {
        var python = await Python.RequireAsync("locust");
        await using var hub = await Hub.StartAsync();
        string[] bounded = ["--users=5", "--spawn-rate=5", "--autostart", "--run-time=2m", "--autoquit=1"];
        using var locust = await Example.StartAsync(
            [python, "-m", "locust", "-f", "locust/locustfile.py", .. bounded],
            hub
        );
        JsonElement report = default;
        async Task<JsonElement[]> ReadAsync(string table) =>
            [.. (report = await locust.GetAsync("/stats/requests")).GetProperty(table).EnumerateArray()];

        string[] kinds = ["publish", "resume", "live", "replayed"];
        await Wait.UntilAsync(
            async () =>
                (await ReadAsync("stats")).Count(row =>
                    kinds.Contains(row.Text("name")) && row.GetProperty("num_requests").GetInt32() >= 4
                ) == kinds.Length,
            "every kind of request has happened four times"
        );
        Assert.Empty(report.GetProperty("errors").EnumerateArray());
        Assert.Empty((await locust.GetAsync("/exceptions")).GetProperty("exceptions").EnumerateArray());

        string[] regions = ["eu", "us"];
        var repeats = HubClient
            .Numbers(0, 4)
            .SelectMany(number =>
                regions.SelectMany(region =>
                    Enumerable.Repeat(
                        new
                        {
                            topic = "load/" + number,
                            @event = "order",
                            data = new
                            {
                                series = "repeated",
                                number = 0,
                                region,
                                sent = 0,
                            },
                        },
                        2
                    )
                )
            );
        (await hub.SendAsync("POST", "/publish", repeats.ToArray())).Ok();

        await Wait.UntilAsync(
            async () =>
                (await ReadAsync("errors")).Any(row =>
                    row.Text("error").Contains("lost or repeated", StringComparison.Ordinal)
                ),
            "the repeat is a failure"
        );
    }
}
