using System.Text;
using Topics.Gateway.Requests;

namespace Topics.Gateway.Publishing;

/// <summary>
/// Parses an upload of SSE as a browser would, so an event counts only once its blank line has come. The framework's
/// parser is not used, because it would buffer a line of any length.
/// </summary>
internal sealed class EventStreamParser(int maxEventBytes, PendingBytes.Share share)
    : UploadParser(longestLine: maxEventBytes + FieldRoom, maxEventBytes, share)
{
    // A line may be this much longer than an event, to leave room for "data: " or for a line that names the event.
    private const int FieldRoom = 1024;

    private readonly TextBuffer _data = new(maxEventBytes, share, () => EventFields.EventTooLarge(maxEventBytes));
    private string? _name;

    // An empty "data:" line makes an event too, so the buffer's length cannot tell.
    private bool _hasData;

    protected override void OnLine(byte[] line)
    {
        // Whatever the line holds of event data is charged again as it is copied.
        Share.Release(line.Length);
        if (line.Length == 0)
        {
            EndEvent();
            return;
        }

        var colon = line.AsSpan().IndexOf((byte)':');
        if (colon < 0)
        {
            OnField(line, value: []);
            return;
        }

        var value = line.AsSpan(colon + 1);
        if (value.StartsWith(" "u8))
        {
            value = value[1..];
        }

        OnField(line.AsSpan(0, colon), value);
    }

    private void OnField(ReadOnlySpan<byte> field, ReadOnlySpan<byte> value)
    {
        if (field.SequenceEqual("data"u8))
        {
            if (_hasData)
            {
                _data.Write("\n"u8);
            }

            _data.Write(value);
            _hasData = true;
        }
        else if (field.SequenceEqual("event"u8))
        {
            // The cut bounds memory. What is left of such a name is still too long, and is refused with its event.
            var name = value[..Math.Min(value.Length, FieldRoom)];
            _name = name.IsEmpty ? null : Encoding.UTF8.GetString(name);
        }
    }

    private void EndEvent()
    {
        if (_hasData)
        {
            Events.Add(new UploadedEvent(_data.Take(), EventFields.CheckName(_name)));
        }

        _name = null;
        _hasData = false;
    }
}
