using System.CommandLine;
using System.Runtime.InteropServices;
using Topics.Bench.Load;
using Topics.Bench.Reporting;

namespace Topics.Bench;

/// <summary>A load test that checks every delivery.</summary>
internal static class BenchCommand
{
    private const int Passed = 0,
        Failed = 1,
        CouldNotRun = 2;

    /// <param name="ownsProcess">Whether the command may change settings that hold for the whole process.</param>
    public static Command Create(bool ownsProcess)
    {
        var options = new BenchOptions();
        var command = new Command(
            "bench",
            "Load-test a hub, checking every delivery for loss, repeats and order.\n\nExample:\n  topics bench --url http://localhost:8080 --subscribers 1000 --rate 50 --duration 30s"
        );
        Array.ForEach(options.All, command.Add);
        command.SetAction((given, cancellation) => RunAsync(options, given, ownsProcess, cancellation));
        return command;
    }

    private static async Task<int> RunAsync(
        BenchOptions options,
        ParseResult given,
        bool ownsProcess,
        CancellationToken cancellation
    )
    {
        var (output, errors) = (given.InvocationConfiguration.Output, given.InvocationConfiguration.Error);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);

        // The first signal ends the run with a report, and a second one ends the process.
        void OnSignal(PosixSignalContext signal)
        {
            signal.Cancel = !stop.IsCancellationRequested;
            stop.Cancel();
        }

        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);
        try
        {
            if (ownsProcess)
            {
                ReadOnSocketThreads();
            }

            using var run = new Run(options.Read(given), stop.Token);
            var report = await LiveProgress.ShowAsync(run, errors);
            if (given.GetValue(options.Json))
            {
                await output.WriteLineAsync(report.ToJson());
            }
            else
            {
                ReportTable.Write(report, output);
            }

            foreach (var line in report.Warnings.Concat(report.Failures))
            {
                await errors.WriteLineAsync(line);
            }

            return report.Passed ? Passed : Failed;
        }
        catch (BenchException error)
        {
            await errors.WriteLineAsync(error.Message);
            return CouldNotRun;
        }
    }

    // A hop to the thread pool would be counted as the hub's latency. The switch holds for the whole process and is
    // read before its first socket opens, so a program that only hosts this command is left alone.
    private static void ReadOnSocketThreads() =>
        Environment.SetEnvironmentVariable("DOTNET_SYSTEM_NET_SOCKETS_INLINE_COMPLETIONS", "1");
}
