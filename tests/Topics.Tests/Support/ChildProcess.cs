using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;

namespace Topics.Tests.Support;

/// <summary>A process that a test started, with its output kept. Disposing kills it.</summary>
internal sealed class ChildProcess : IDisposable
{
    private readonly Process _process;
    private readonly StringBuilder _output = new(),
        _errors = new();

    public ChildProcess(
        IEnumerable<string> command,
        IEnumerable<KeyValuePair<string, string>>? environment = null,
        string? folder = null
    )
    {
        var start = new ProcessStartInfo(command.First(), command.Skip(1))
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder,
        };
        foreach (var (name, value) in environment ?? [])
        {
            start.Environment[name] = value;
        }

        _process = Process.Start(start)!;
        _process.OutputDataReceived += (_, line) => Append(_output, line.Data);
        _process.ErrorDataReceived += (_, line) => Append(_errors, line.Data);
        _process.BeginOutputReadLine();
        _process.BeginErrorReadLine();
    }

    public int Id => _process.Id;

    public bool HasExited => _process.HasExited;

    public Stream Input => _process.StandardInput.BaseStream;

    public string Output => Read(_output);

    public string Errors => Read(_errors);

    /// <summary>The command that runs one of the project's programs: topics, Topics.Silo or Topics.Gateway.</summary>
    public static string[] Program(string assembly) =>
        ["dotnet", Path.Combine(AppContext.BaseDirectory, assembly + ".dll")];

    public async Task<int> ExitAsync(TimeSpan? patience = null)
    {
        await _process.WaitForExitAsync().WaitAsync(patience ?? Wait.Patience);
        return _process.ExitCode;
    }

    public void Terminate() => Signal(15);

    public void Freeze() => Signal(OperatingSystem.IsMacOS() ? 17 : 19);

    public void Wake() => Signal(OperatingSystem.IsMacOS() ? 19 : 18);

    public void Kill()
    {
        _process.Kill(entireProcessTree: true);
        _process.WaitForExit(Wait.Patience);
    }

    public void Dispose()
    {
        Kill();
        _process.Dispose();
    }

    private void Signal(int number)
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "This test sends POSIX signals.");
        Assert.Equal(0, SendSignal(Id, number));
    }

    private static void Append(StringBuilder text, string? line)
    {
        lock (text)
        {
            text.Append(line is null ? "" : line + "\n");
        }
    }

    private static string Read(StringBuilder text)
    {
        lock (text)
        {
            return text.ToString();
        }
    }

    [DllImport("libc", EntryPoint = "kill")]
    private static extern int SendSignal(int process, int signal);
}
