using System.Text;
using Topics.Gateway.Requests;
using Topics.Text;

namespace Topics.Gateway.Publishing;

/// <summary>Finds the events in an upload as its text arrives. Their data stays charged to the share; other text does not.</summary>
internal abstract class UploadParser(int longestLine, int limit, PendingBytes.Share share) : ITextSink
{
    private readonly TextBuffer _line = new(longestLine, share, () => EventFields.EventTooLarge(limit));

    /// <summary>Whole events that the caller has not yet removed.</summary>
    public List<(byte[] Data, string? Name)> Events { get; } = [];

    protected PendingBytes.Share Share => share;

    public void Write(ReadOnlySpan<byte> text)
    {
        for (var end = text.IndexOf((byte)'\n'); end >= 0; end = text.IndexOf((byte)'\n'))
        {
            _line.Write(text[..end]);
            OnLine(_line.Take());
            text = text[(end + 1)..];
        }

        _line.Write(text);
    }

    /// <summary>Called when the body has ended properly, never when it was cut off.</summary>
    public void Finish()
    {
        if (_line.Length > 0)
        {
            OnLine(_line.Take());
        }
    }

    protected abstract void OnLine(byte[] line);
}

/// <summary>Each line that is not empty is an event.</summary>
internal sealed class LineParser(int limit, PendingBytes.Share share) : UploadParser(limit, limit, share)
{
    protected override void OnLine(byte[] line)
    {
        if (line.Length > 0)
        {
            Events.Add((line, null));
        }
    }
}

/// <summary>
/// Reads SSE as a browser does, so a block counts only once its blank line has come. The framework's parser would
/// buffer a line of any length.
/// </summary>
internal sealed class EventStreamParser(int limit, PendingBytes.Share share)
    : UploadParser(limit + FieldRoom, limit, share)
{
    // A field's name, or a whole line with an event name, on top of the data.
    private const int FieldRoom = 1024;

    private readonly TextBuffer _data = new(limit, share, () => EventFields.EventTooLarge(limit));
    private string? _name;
    private bool _hasData;

    protected override void OnLine(byte[] line)
    {
        Share.Release(line.Length);
        var colon = line.AsSpan().IndexOf((byte)':');
        var field = colon < 0 ? line : line.AsSpan(0, colon);
        var value = colon < 0 ? [] : line.AsSpan(colon + 1);
        value = value is [(byte)' ', .. var rest] ? rest : value;
        if (line.Length == 0)
        {
            if (_hasData)
            {
                Events.Add((_data.Take(), EventFields.CheckName(_name)));
            }

            (_name, _hasData) = (null, false);
        }
        else if (field.SequenceEqual("data"u8))
        {
            _data.Write(_hasData ? "\n"u8 : []);
            _data.Write(value);
            _hasData = true;
        }
        else if (field.SequenceEqual("event"u8))
        {
            _name = value.IsEmpty ? null : Encoding.UTF8.GetString(value[..Math.Min(value.Length, FieldRoom)]);
        }
    }
}
