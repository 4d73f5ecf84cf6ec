using System.Runtime.InteropServices;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using Microsoft.Win32.SafeHandles;

namespace Topics.Cli.Shell;

/// <summary>Results go to standard output, unbuffered and in UTF-8 whatever the locale. Everything else goes to standard error.</summary>
internal static class Output
{
    private const int Descriptor = 1,
        WindowsDescriptor = -11;
    private const short PollError = 0x8,
        PollHangUp = 0x10;

    private static Stream _stream = Console.OpenStandardOutput();

    public static void Print(string line)
    {
        try
        {
            // A Windows console decodes bytes by its own code page.
            if (OperatingSystem.IsWindows() && !Console.IsOutputRedirected)
            {
                Console.WriteLine(line);
                return;
            }

            _stream.Write(Encoding.UTF8.GetBytes(line + "\n"));
        }
        catch (IOException) when (_stream is FileStream)
        {
            Environment.Exit(ExitCodes.Done);
        }
        catch (IOException error)
        {
            throw new CommandException($"Cannot write to standard output: {error.Message}.");
        }
    }

    public static void PrintJson<T>(T value, bool indented = false) =>
        Print(JsonSerializer.Serialize(value, indented ? Json.Indented : Json.Compact));

    public static void Report(string message) =>
        Console.Error.WriteLine(
            "topics: "
                + string.Concat(
                    message.ReplaceLineEndings(" ").Select(character => char.IsControl(character) ? '?' : character)
                )
        );

    /// <summary>.NET's console ignores a closed pipe, so <c>topics subscribe news | head -1</c> would never end.</summary>
    public static void ExitWhenPipeCloses()
    {
        if (!Console.IsOutputRedirected)
        {
            return;
        }

        if (OperatingSystem.IsLinux())
        {
            new Thread(WatchPipe) { IsBackground = true }.Start();
        }
        else
        {
            // Elsewhere it shows only in the next write, and only to a plain stream.
            var plain = new FileStream(
                new SafeFileHandle(
                    OperatingSystem.IsWindows() ? GetStdHandle(WindowsDescriptor) : Descriptor,
                    ownsHandle: false
                ),
                FileAccess.Write,
                bufferSize: 0
            );
            _stream = plain.CanSeek ? _stream : plain;
        }
    }

    // Asking for no event leaves only errors to wake it, and a file never has one.
    private static void WatchPipe()
    {
        const int Interrupted = 4;
        var request = new PollRequest
        {
            Descriptor = Descriptor,
            Wanted = 0,
            Happened = 0,
        };
        while (Poll(ref request, 1, Timeout.Infinite) < 0 && Marshal.GetLastPInvokeError() == Interrupted) { }

        if ((request.Happened & (PollError | PollHangUp)) != 0)
        {
            Environment.Exit(ExitCodes.Done);
        }
    }

    [DllImport("libc", EntryPoint = "poll", SetLastError = true)]
    private static extern int Poll(ref PollRequest request, nuint count, int milliseconds);

    [DllImport("kernel32")]
    private static extern nint GetStdHandle(int which);

    private struct PollRequest
    {
        public int Descriptor;
        public short Wanted,
            Happened;
    }

    private static class Json
    {
        public static readonly JsonSerializerOptions Compact = new()
        {
            Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        };
        public static readonly JsonSerializerOptions Indented = new(Compact) { WriteIndented = true };
    }
}
