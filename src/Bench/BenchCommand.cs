using System.CommandLine;
using System.Runtime.InteropServices;
using Topics.Bench.Load;
using Topics.Bench.Reporting;
using Topics.Bench.Wire;

namespace Topics.Bench;

/// <summary>The command <c>topics bench</c>, a load test that checks every delivery.</summary>
internal static class BenchCommand
{
    private const string Description = """
        Load-test a hub, checking every delivery for loss, repeats and order.

        Example:
          topics bench --url http://localhost:8080 --subscribers 1000 --rate 50 --duration 30s
        """;

    // These are the exit codes, which docs/bench.md lists.
    private const int Passed = 0;
    private const int Failed = 1;
    private const int CouldNotRun = 2;

    /// <param name="ownsProcess">Whether the command may change settings that hold for the whole process.</param>
    /// <param name="transport">Replaces HTTP for streams, so that another kind of server gets the same load.</param>
    public static Command Create(bool ownsProcess, ITransport? transport = null)
    {
        var options = new BenchOptions();
        var command = new Command("bench", Description);
        options.AddTo(command);
        command.SetAction(
            (given, cancellation) =>
            {
                if (ownsProcess)
                {
                    ReadOnSocketThreads();
                    SendNoHttp2Pings();
                }

                return RunAsync(options, given, transport, cancellation);
            }
        );
        return command;
    }

    // By default a finished read waits for a pool thread, and that wait would be counted as the hub's latency.
    // .NET reads this switch once, before the process opens its first socket.
    private static void ReadOnSocketThreads() =>
        Environment.SetEnvironmentVariable("DOTNET_SYSTEM_NET_SOCKETS_INLINE_COMPLETIONS", "1");

    // .NET would time the connection with pings to size its window. Browsers do not, and answering costs the hub CPU.
    private static void SendNoHttp2Pings() =>
        AppContext.SetSwitch("System.Net.SocketsHttpHandler.Http2FlowControl.DisableDynamicWindowSizing", true);

    private static async Task<int> RunAsync(
        BenchOptions options,
        ParseResult given,
        ITransport? transport,
        CancellationToken cancellation
    )
    {
        var output = given.InvocationConfiguration.Output;
        var errors = given.InvocationConfiguration.Error;
        using var interrupted = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        using var onInterrupt = InterruptOn(PosixSignal.SIGINT, interrupted);
        using var onTerminate = InterruptOn(PosixSignal.SIGTERM, interrupted);
        try
        {
            var plan = new PlanReader(options, given).Read();
            if (transport is not null)
            {
                plan = plan with { Transport = transport };
            }

            using var run = new Run(plan, interrupted.Token);
            var figures = await LiveProgress.RunAndShowAsync(run, errors);
            var report = new ReportBuilder(run, figures).Build();
            await PrintAsync(report, given.GetValue(options.Json), output, errors);
            return report.Passed ? Passed : Failed;
        }
        catch (BenchException error)
        {
            await errors.WriteLineAsync(error.Message);
            return CouldNotRun;
        }
    }

    // The first signal ends the run with a report. A second one takes its normal course and ends the process.
    private static PosixSignalRegistration InterruptOn(PosixSignal signal, CancellationTokenSource interrupted) =>
        PosixSignalRegistration.Create(signal, context =>
        {
            var isFirst = !interrupted.IsCancellationRequested;
            context.Cancel = isFirst;
            interrupted.Cancel();
        });

    private static async Task PrintAsync(Report report, bool asJson, TextWriter output, TextWriter errors)
    {
        if (asJson)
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
    }
}
