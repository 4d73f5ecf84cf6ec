using System.Text.RegularExpressions;
using Topics.Tests.Cli;

namespace Topics.Tests.Stores;

/// <summary>Runs the recipes of docs/operations.md as they are written.</summary>
public sealed partial class BackupTests
{
    [Fact]
    public async Task The_embedded_store_is_copied_while_it_is_busy_and_each_restore_is_a_loss()
    {
        var (backup, restore) = RecipesUnder("### The embedded store");
        using var hub = await HubProcess.ServeAsync();
        using var reader = await FillAsync(hub);
        using (var copying = Run(backup, hub.Folder))
        {
            await Wait.UntilAsync(
                async () => await hub.PublishAsync("busy", "x") is not null && copying.HasExited,
                "the copy ends"
            );
            Assert.True(await copying.ExitAsync() == 0, copying.Errors);
        }

        // The reader's id shows that it was told of the first restore, which must not hide the second.
        for (var restores = 0; restores < 2; restores++)
        {
            await hub.PublishAsync("t", "erased");
            hub.Process.Kill();
            await RunToEndAsync("rm -rf topics-data.old\n" + restore, hub.Folder);
            await hub.Restart().ReadyAsync();
            await reader.ExpectAsync("t gap: lost");
            reader.Dispose();
        }

        await hub.Restart().ReadyAsync();
        await ExpectWholeAsync(hub, reader);
    }

    [Fact]
    public async Task Redis_is_copied_and_its_restore_is_a_loss_even_where_it_syncs_each_write()
    {
        var (backup, restore) = RecipesUnder("### Redis");
        string[] options = ["appendonly yes", "appendfsync always", "repl-diskless-sync-delay 0"];
        using var redis = await RedisServer.StartAsync(options);
        using var address = new Forwarder(redis.Port);
        using var hub = await HubProcess.ServeAsync(address.Setting);
        using var reader = await FillAsync(hub);
        await RunToEndAsync($"REDIS_URL=redis://{redis.Address}\n{backup}", redis.Folder);
        await hub.PublishAsync("t", "erased");
        hub.Process.Kill();
        redis.Process.Kill();

        await RunToEndAsync(restore, redis.Folder);
        using var restored = await RedisServer.StartAsync([.. options, "dir " + redis.Folder.File("restored")]);
        address.Target = restored.Port;
        await hub.Restart().ReadyAsync();
        await reader.ExpectAsync("t gap: lost");
        await ExpectWholeAsync(hub, reader);
    }

    [Fact]
    public async Task A_backup_that_cannot_be_made_says_why_and_replaces_nothing()
    {
        using var folder = new TempFolder();
        var tool = new Tool("", folder.Path);
        (await tool.RunAsync("backup copy.db")).Fails(1, "There is no store at");

        TestStores.OpenSqlite(folder.File("data")).Dispose();
        await File.WriteAllTextAsync(folder.File("copy.db"), "precious");
        (await tool.RunAsync("backup copy.db --data data")).Fails(1, "exists already");
        (await tool.RunAsync("backup missing/copy.db --data data")).Fails(1, "Check that the folder exists");
        Assert.Equal("precious", await File.ReadAllTextAsync(folder.File("copy.db")));

        tool.Environment["Topics__Redis"] = "localhost";
        (await tool.RunAsync("backup other.db")).Fails(1, "redis-cli --rdb");
        Assert.Equal([folder.File("copy.db")], Directory.GetFiles(folder.Path));
    }

    private static async Task<ResumingReader> FillAsync(HubClient hub)
    {
        for (var count = 0; count < 20; count++)
        {
            await hub.PublishAsync("bulk", new string('x', 1_000_000));
        }

        var id = await hub.PublishAsync("t", "seen");
        await hub.PublishAsync("t", "kept");
        return new ResumingReader(hub, "t", id);
    }

    private static async Task ExpectWholeAsync(HubClient hub, ResumingReader reader)
    {
        Assert.Equal(20, (await hub.GetAsync("/topics/bulk")).GetProperty("events").GetInt32());
        await hub.PublishAsync("t", "after");
        await reader.ExpectAsync("kept", "after");
    }

    private static (string Backup, string Restore) RecipesUnder(string heading)
    {
        var page = File.ReadAllText(Path.Combine(Machine.Checkout, "docs", "operations.md"));
        var blocks = ShellBlock().Matches(page, page.IndexOf(heading + "\n", StringComparison.Ordinal));
        return (blocks[0].Groups[1].Value, blocks[1].Groups[1].Value);
    }

    private static ChildProcess Run(string recipe, TempFolder folder)
    {
        var tool = string.Join(' ', ChildProcess.Program("topics").Select(word => $"'{word}'"));
        return new ChildProcess(["sh", "-ec", $"topics() {{ {tool} \"$@\"; }}\n{recipe}"], folder: folder.Path);
    }

    private static async Task RunToEndAsync(string recipe, TempFolder folder)
    {
        using var shell = Run(recipe, folder);
        Assert.True(await shell.ExitAsync() == 0, shell.Output + shell.Errors);
    }

    [GeneratedRegex("```sh\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex ShellBlock();
}
