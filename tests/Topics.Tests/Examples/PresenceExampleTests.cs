using Topics.Tests.Client;
using Topics.Tests.Presence;
using Topics.Tests.WebConsole;

namespace Topics.Tests.Examples;

public sealed class PresenceExampleTests
{
    private static readonly string[] Tracking = ["Presence:Topics=rooms/*", "Presence:Log=presence-log"];

    [Fact]
    public async Task Members_and_the_clock_come_through_a_reload_and_a_restart()
    {
        // The grace must outlast a reload on a busy machine.
        using var hub = await HubProcess.ServeAsync([.. Tracking, "Presence:Grace=1m", "Stream:Retry=100ms"]);
        using var example = await Example.StartNpmAsync("presence", hub);
        await using var browser = await Chromium.StartAsync();
        var bob = await example.OpenAsync(browser, "/?user=bob");
        await bob.ShowsAsync("li", "bob");
        var ann = await example.OpenAsync(browser, "/?user=ann");
        await bob.ShowsAsync("li", "ann", "bob");
        await ann.ReloadAsync();
        await ann.ShowsAsync("li", "ann", "bob");

        hub.Process.Kill();
        await bob.ShowsAsync("[role=status]", "Connecting…");
        await ann.ReloadAsync();
        await hub.Restart().ReadyAsync();

        using var cy = await hub.SubscribeAsync("rooms/lobby?as=cy");
        await bob.ShowsAsync("li", "ann", "bob", "cy");
        await ann.ShowsAsync("li", "ann", "bob", "cy");
        await ann.Locator("time", new() { HasText = "clock says" }).WaitForAsync();
        Assert.Equal(3, (await hub.StoredAsync("presence-log")).Length);
    }

    [Fact]
    public async Task The_form_names_the_user_and_the_room()
    {
        await using var hub = await Hub.StartAsync(Tracking);
        using var example = await Example.StartNpmAsync("presence", hub);
        await using var browser = await Chromium.StartAsync();
        var page = await example.OpenAsync(browser);

        await page.FillAsync("input", "<b>ann</b>");
        await page.SelectOptionAsync("select", "kitchen");
        await page.ClickAsync("button");

        await page.ShowsAsync("li", "<b>ann</b>");
        await Room.ListBecomesAsync(hub, "rooms/kitchen", "<b>ann</b>");
    }

    [Fact]
    public async Task The_back_end_works_while_a_room_has_members_even_if_it_missed_the_change()
    {
        await using var hub = await Hub.StartAsync([.. Tracking, "Presence:Grace=0s"]);
        await using var proxy = await PrefixProxy.StartAsync(hub);
        using var early = await hub.SubscribeAsync("rooms/kitchen?as=cy");
        await hub.StoresAsync("presence-log", 1);
        using var throughProxy = new HubClient(proxy.Url);
        using var example = await Example.StartNpmAsync("presence", throughProxy);
        await WorkBecomesAsync(example, "Started rooms/kitchen");

        using var ann = await hub.SubscribeAsync("rooms/lobby?as=ann");
        using var bob = await hub.SubscribeAsync("rooms/lobby?as=bob");
        ann.Dispose();
        await Room.ListBecomesAsync(hub, "rooms/lobby", "bob");
        await WorkBecomesAsync(example, "Started rooms/kitchen", "Started rooms/lobby");
        bob.Dispose();
        await WorkBecomesAsync(example, "Started rooms/kitchen", "Started rooms/lobby", "Stopped rooms/lobby");

        proxy.Cut();
        early.Dispose();
        await Room.ListBecomesAsync(hub, "rooms/kitchen");
        proxy.Mend();
        await WorkBecomesAsync(
            example,
            "Started rooms/kitchen",
            "Started rooms/lobby",
            "Stopped rooms/lobby",
            "Stopped rooms/kitchen"
        );
    }

    [Fact]
    public void The_manual_shows_the_back_end_word_for_word()
    {
        var manual = File.ReadAllText(Path.Combine(Machine.Checkout, "docs", "presence.md"));
        var code = File.ReadAllText(Path.Combine(Example.Folder, "presence", "back-end.js"));
        Assert.Contains(code, manual, StringComparison.Ordinal);
    }

    private static Task WorkBecomesAsync(Example example, params string[] lines) =>
        Wait.UntilAsync(
            () =>
                example
                    .Output.Split('\n')
                    .Where(line => line.Contains(" rooms/", StringComparison.Ordinal))
                    .SequenceEqual(lines),
            "the back end has printed: " + string.Join(", ", lines)
        );
}
