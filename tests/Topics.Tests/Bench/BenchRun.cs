using System.CommandLine;
using System.Text.Json;
using Topics.Bench;

namespace Topics.Tests.Bench;

/// <summary>What one run of <c>topics bench</c> in this process gave.</summary>
internal sealed record BenchRun(int ExitCode, string Output, string Errors)
{
    /// <summary>The errors without the lines that announce phases.</summary>
    public string[] Messages =>
        [
            .. Errors
                .Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                .Where(line => line.EndsWith('.') || line.Contains(':')),
        ];

    /// <summary>The checks that are not zero, as in "lost=2 repeated=1".</summary>
    public string Findings =>
        string.Join(
            ' ',
            At("checks")
                .EnumerateObject()
                .Where(check => check.Value.GetInt64() != 0)
                .Select(check => $"{check.Name}={check.Value}")
        );

    /// <summary>A number in the JSON report, by a path such as "deliveries.received".</summary>
    public double this[string path] => At(path).GetDouble();

    public static async Task<BenchRun> OfAsync(string arguments, CancellationToken interrupt = default)
    {
        using StringWriter output = new(),
            errors = new();
        var configuration = new InvocationConfiguration
        {
            Output = output,
            Error = errors,
            ProcessTerminationTimeout = null,
        };
        var exitCode = await new RootCommand { BenchCommand.Create(ownsProcess: false) }
            .Parse("bench " + arguments)
            .InvokeAsync(configuration, interrupt)
            .WaitAsync(Wait.Patience, CancellationToken.None);
        return new(exitCode, output.ToString(), errors.ToString());
    }

    public JsonElement At(string path) =>
        path.Split('.').Aggregate(JsonElement.Parse(Output), (parent, name) => parent.GetProperty(name));
}
