using System.Globalization;
using System.Runtime.InteropServices;

namespace Topics.Tests.Startup;

/// <summary>The hub finds .NET's socket thread by its name. This fails if a new runtime has another.</summary>
public sealed class SocketThreadTests
{
    // SCHED_OTHER and SCHED_BATCH.
    private const int Usual = 0;
    private const int Batch = 3;

    private const int CoresInAMask = 64;

    // In /proc/<process>/task/<thread>/stat, counted from the field after the thread's name.
    private const int PolicyField = 38;

    [Fact]
    public async Task On_one_core_the_socket_thread_becomes_a_batch_thread_and_the_hub_still_delivers()
    {
        var taskset = Machine.Require("taskset", "util-linux");
        var core = Thread.GetCurrentProcessorId();
        var isMusl = RuntimeInformation.RuntimeIdentifier.Contains("musl", StringComparison.Ordinal);
        Assert.SkipWhen(isMusl || core >= CoresInAMask, "The hub changes nothing with musl, or on so high a core.");
        using var hub = await new HubProcess("topics", [], wrapper: [taskset, "-c", $"{core}"]).ReadyAsync();

        await Wait.UntilAsync(() => PoliciesOf(hub, ".NET Sockets") is [Batch], "the socket thread is changed");
        Assert.Equal([Usual], PoliciesOf(hub, "SQLite"));
        using var stream = await hub.SubscribeAsync("t");
        await hub.PublishAsync("t", "event");
        await stream.ExpectAsync("event");
    }

    [Fact]
    public async Task With_a_quota_of_one_core_among_several_it_is_left_alone()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux() && Environment.ProcessorCount > 1, "This needs two Linux cores.");
        using var hub = await HubProcess.ServeAsync("$DOTNET_PROCESSOR_COUNT=1");
        await hub.PublishAsync("t", "event");

        Assert.Equal([Usual], PoliciesOf(hub, ".NET Sockets"));
    }

    private static int[] PoliciesOf(HubProcess hub, string threadName)
    {
        HashSet<int> policies = [];
        foreach (var folder in Directory.GetDirectories($"/proc/{hub.Process.Id}/task"))
        {
            if (StatusIn(folder).Split($"({threadName}) ") is [_, var fields])
            {
                policies.Add(int.Parse(fields.Split(' ')[PolicyField], CultureInfo.InvariantCulture));
            }
        }

        return [.. policies];
    }

    private static string StatusIn(string folder)
    {
        try
        {
            return File.ReadAllText(Path.Combine(folder, "stat"));
        }
        catch (IOException)
        {
            // That thread has ended.
            return "";
        }
    }
}
