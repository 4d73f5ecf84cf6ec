using System.Runtime.CompilerServices;

namespace Topics.Tests.Support;

/// <summary>
/// Runs a test again in a process with a network and mounts of its own. There it may drop packets and mount small
/// volumes, without being root and without touching the machine.
/// </summary>
internal static class Sandbox
{
    private const string Inside = "TOPICS_TEST_SANDBOX";

    private static readonly TimeSpan LongestRun = TimeSpan.FromMinutes(4);

    public static async Task RunAsync(object testClass, Func<Task> test, [CallerMemberName] string method = "")
    {
        if (Environment.GetEnvironmentVariable(Inside) is not null)
        {
            await ExecuteAsync(Machine.Require("ip", "iproute2"), "link", "set", "lo", "up");
            await test();
            return;
        }

        Machine.Require("ip", "iproute2");
        string[] unshare = [Machine.Require("unshare", "util-linux"), "--map-root-user", "--net", "--mount"];
        using var trial = new ChildProcess([.. unshare, "true"]);
        Machine.Require(await trial.ExitAsync() == 0, "This test needs Linux user namespaces.");

        using var run = new ChildProcess(
            [
                .. unshare,
                .. ChildProcess.Program("Topics.Tests"),
                "-method",
                $"{testClass.GetType().FullName}.{method}",
            ],
            [KeyValuePair.Create(Inside, "1")]
        );
        Assert.True(await run.ExitAsync(LongestRun) == 0, run.Output + run.Errors);
        Assert.Contains("Total: 1, Errors: 0, Failed: 0, Skipped: 0", run.Output);
    }

    /// <summary>Runs a program and expects it to succeed.</summary>
    public static async Task ExecuteAsync(params string[] command)
    {
        using var process = new ChildProcess(command);
        Assert.True(await process.ExitAsync() == 0, process.Errors);
    }
}
