using System.Buffers;
using System.Text;
using Topics.Cli.Shell;
using Topics.Text;

namespace Topics.Cli.Publish;

/// <summary>Standard input as lines. It goes through the hub's own decoder, so that a file gives the same events as it does with curl.</summary>
internal sealed class InputText(Encoding encoding, bool declared) : ITextSink
{
    // No hub can be set to take a larger event.
    private const int MostMiB = 64;
    private const string Cure =
        "Name its encoding, as in --charset windows-1252 or --charset utf-16, or encode binary data as base64.";

    private readonly ArrayBufferWriter<byte> _line = new();
    private readonly Queue<string> _lines = new();
    private long _lineNumber = 1;

    public static InputText Open(string? charset)
    {
        try
        {
            return new(TextDecoder.EncodingFor(charset), declared: charset is not null);
        }
        catch (UnknownCharsetException)
        {
            throw CommandException.Usage(
                $"The charset '{charset}' is not known. Use a name such as utf-8, utf-16 or windows-1252."
            );
        }
    }

    public async Task<string> ReadAllAsync()
    {
        var (text, first) = (new StringBuilder(), true);
        await foreach (var line in ReadLinesAsync())
        {
            text.Append(first ? "" : "\n").Append(line);
            first = text.Length <= MostMiB << 20 ? false : throw TooLarge();
        }

        return text.ToString();
    }

    public async IAsyncEnumerable<string> ReadLinesAsync()
    {
        if (!Console.IsInputRedirected)
        {
            Output.Report(
                $"Reading standard input. End it with {(OperatingSystem.IsWindows() ? "Ctrl-Z and Enter" : "Ctrl-D")}."
            );
        }

        await using var input = Console.OpenStandardInput();
        Signals.EndAtOnce();
        var (decoder, buffer) = (new TextDecoder(encoding, this), new byte[16 << 10]);
        for (var count = -1; count != 0; )
        {
            count = await ReadAsync(input, buffer);

            // The lines before a bad one go out first, so that what is stored does not depend on how the input was cut.
            var fault = Decode(decoder, buffer.AsSpan(0, count));
            while (_lines.TryDequeue(out var line))
            {
                yield return line;
            }

            if (fault is not null)
            {
                throw fault;
            }
        }

        if (_line.WrittenCount > 0)
        {
            yield return Encoding.UTF8.GetString(_line.WrittenSpan);
        }
    }

    public void Write(ReadOnlySpan<byte> text)
    {
        // UTF-16 without its mark is often valid UTF-8, and would be published as nonsense.
        if (!declared && text.Contains((byte)0))
        {
            throw new CommandException(
                $"Line {_lineNumber} of standard input has a NUL character, so it may not be UTF-8. {Cure}"
            );
        }

        for (var end = text.IndexOf((byte)'\n'); end >= 0; end = text.IndexOf((byte)'\n'))
        {
            _line.Write(text[..end]);
            _lines.Enqueue(Encoding.UTF8.GetString(_line.WrittenSpan));
            _line.ResetWrittenCount();
            _lineNumber++;
            text = text[(end + 1)..];
        }

        _line.Write(_line.WrittenCount <= MostMiB << 20 ? text : throw TooLarge());
    }

    private static async Task<int> ReadAsync(Stream input, byte[] buffer)
    {
        try
        {
            return await input.ReadAsync(buffer);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new CommandException(
                $"Cannot read standard input: {error.Message.TrimEnd('.')}. Give it a file or a pipe, or pass the message as an argument."
            );
        }
    }

    private static CommandException TooLarge() =>
        new(
            $"Standard input makes an event of more than {MostMiB} MiB, which no hub takes. Split it, or publish a link to it."
        );

    private CommandException? Decode(TextDecoder decoder, ReadOnlySpan<byte> bytes)
    {
        try
        {
            decoder.Write(bytes, final: bytes.IsEmpty);
            return null;
        }
        catch (Exception error) when (error is InvalidTextException or CommandException)
        {
            return error as CommandException
                ?? new($"Line {_lineNumber} of standard input is not valid {encoding.WebName}. {Cure}");
        }
    }
}
