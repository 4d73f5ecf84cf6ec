using System.Net;

namespace Topics.Tests.Examples;

public sealed class PythonTests
{
    [Theory]
    [InlineData("requests")]
    [InlineData("aiohttp")]
    public async Task A_reader_gets_its_own_notifications_across_a_reconnect_and_ends_with_the_topic(string library)
    {
        var python = await Python.RequireAsync("flask", "jwt", "requests", library);
        await using var hub = await Hub.StartAsync(TestTokens.Setting, "Stream:MaxLifetime=2s");
        using var app = await Example.StartAsync([python, "python/app.py"], hub);
        using var reader = app.Run(python, $"python/read_{library}.py", "ada");
        var admin = TestTokens.Bearer("admin");
        Task SubscribersAsync(int count) =>
            Wait.UntilAsync(
                async () => await hub.SubscribersAsync("users/ada", admin) == count,
                $"{count} streams are open"
            );

        await SubscribersAsync(1);
        await SubscribersAsync(0);
        var large = new string('x', 200_000);
        foreach (var (user, text) in new[] { ("bob", "not hers"), ("ada", "Åx\u2028y"), ("ada", large) })
        {
            (await app.SendAsync("POST", "/notify/" + user, text)).Ok();
        }

        (await hub.SendAsync("POST", "/close/users/ada", null, admin)).Ok();

        Assert.True(await reader.ExitAsync() == 0, reader.Errors);
        Assert.Equal($"Åx\u2028y\n{large}\n", reader.Output);
    }

    [Fact]
    public async Task A_notification_sent_while_the_hub_is_dead_reaches_both_readers_once()
    {
        var python = await Python.RequireAsync("flask", "jwt", "requests", "aiohttp");
        using var hub = await HubProcess.ServeAsync(TestTokens.Setting);
        using var app = await Example.StartAsync([python, "python/app.py"], hub);
        using var first = app.Run(python, "python/read_requests.py", "ada");
        using var second = app.Run(python, "python/read_aiohttp.py", "ada");
        var admin = TestTokens.Bearer("admin");
        await Wait.UntilAsync(async () => await hub.SubscribersAsync("users/ada", admin) == 2, "both read");
        Task BothPrintAsync(string lines) =>
            Wait.UntilAsync(() => first.Output == lines && second.Output == lines, "both have printed: " + lines);
        (await app.SendAsync("POST", "/notify/ada", "one")).Ok();
        await BothPrintAsync("one\n");

        hub.Process.Kill();
        var notifying = app.SendAsync("POST", "/notify/ada", "two");
        await hub.Restart().ReadyAsync();

        (await notifying).Ok();
        await BothPrintAsync("one\ntwo\n");
    }

    [Fact]
    public async Task A_token_reads_only_its_own_user()
    {
        var python = await Python.RequireAsync("flask", "jwt", "requests");
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        using var app = await Example.StartAsync([python, "python/app.py"], hub);

        var bearer = "Authorization: Bearer " + (await app.GetAsync("/stream/ada")).Text("token");

        (await hub.SendAsync("GET", "/subscribe/users/bob", null, bearer)).Refused(403, "grant_missing");
        (await hub.SendAsync("POST", "/publish/users/ada", "hi", bearer)).Refused(403, "grant_missing");
        Assert.Equal(HttpStatusCode.BadRequest, (await app.SendAsync("GET", "/stream/ada%20admin")).Status);
    }
}
