using Topics.Tests.Presence;

namespace Topics.Tests.Examples;

public sealed class LauncherTests : IDisposable
{
    private static readonly string Tool = Path.Combine(AppContext.BaseDirectory, "topics");

    private readonly TempFolder _temporary = new();

    public void Dispose() => _temporary.Dispose();

    [Fact]
    public async Task Without_a_hub_an_example_gets_one_with_its_settings_which_restarts_on_Enter_and_ends_with_it()
    {
        using var site = new HubClient($"http://127.0.0.1:{Machine.FreePort()}");
        using var launcher = Launch("presence", Tool, site.Port);
        await Wait.UntilAsync(() => launcher.Output.Contains($"Open http://localhost:{site.Port}"), "it says where");
        using var hub = new HubClient((await site.GetAsync("/config")).Text("hub"));
        Assert.Single(HubFolders());
        Assert.Empty(await Room.ListAsync(hub, "rooms/lobby"));

        await hub.PublishAsync("news", "kept");
        await launcher.Input.WriteAsync("\n"u8.ToArray());
        await launcher.Input.FlushAsync();
        await Wait.UntilAsync(() => launcher.Output.Contains("The hub is back."), "the hub has restarted");
        Assert.Equal(["kept"], await hub.StoredAsync("news"));

        launcher.Terminate();
        Assert.Equal(0, await launcher.ExitAsync());
        Assert.False(await hub.IsReadyAsync());
        Assert.Empty(HubFolders());
        await Assert.ThrowsAsync<HttpRequestException>(() => site.SendAsync("GET", "/"));
    }

    [Fact]
    public async Task A_hub_that_cannot_start_ends_the_command_and_says_why()
    {
        using var launcher = Launch("presence", Tool + "-missing", Machine.FreePort());

        Assert.Equal(1, await launcher.ExitAsync());
        Assert.Contains($"Cannot run {Tool}-missing", launcher.Errors, StringComparison.Ordinal);
        Assert.Empty(HubFolders());
    }

    private string[] HubFolders() => Directory.GetDirectories(_temporary.Path, "topics-example-*");

    private ChildProcess Launch(string example, string program, int port)
    {
        var node = Machine.Require("node", "nodejs");
        Example.RequirePackages();
        Dictionary<string, string> environment = new()
        {
            ["TOPICS_URL"] = "",
            ["TOPICS_PROGRAM"] = program,
            ["TMPDIR"] = _temporary.Path,
            ["PORT"] = $"{port}",
        };
        return new([node, "launcher/main.js", example], environment, Example.Folder);
    }
}
