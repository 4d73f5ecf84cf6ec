using System.Runtime.CompilerServices;
using System.Text.Json;
using Topics.Grains.Events;
using Topics.Grains.Names;

namespace Topics.Gateway.Framing;

/// <summary>
/// An event in a gateway. It is encoded once for each form in use and parsed once, and all readers share the results.
/// Any thread may use it. Two may do the same work at once, which wastes a little and harms nothing.
/// </summary>
internal sealed class Frame(TopicName topic, long digest, TopicEvent item)
{
    private const int FormCount = (int)Form.Text + 1;

    private BlockForEachForm _blocks;
    private StrongBox<JsonElement>? _json;

    public TopicEvent Event => item;

    public bool IsClosingMark => item.Ending != Ending.None;

    /// <summary>About what it holds once encoded: the data twice, and a field name for each line.</summary>
    public int Weight => (2 * item.Weight) + ("data: ".Length * item.Data.AsSpan().Count((byte)'\n'));

    /// <summary>Of kind Undefined if the data is not JSON.</summary>
    public JsonElement Json
    {
        get
        {
            _json ??= new StrongBox<JsonElement>(Parse(item.Data));
            return _json.Value;
        }
    }

    public Block In(Form form) => _blocks[(int)form] ??= Encode(form);

    private static JsonElement Parse(byte[] data)
    {
        try
        {
            return JsonElement.Parse(data);
        }
        catch (JsonException)
        {
            return default;
        }
    }

    private Block Encode(Form form)
    {
        var id = EventIds.Encode([new Bookmark(digest, item.Position)]);
        return Blocks.Event(form, topic.Value, id, item.Name, item.Retry, item.Data, item.Position.Time);
    }

    [InlineArray(FormCount)]
    private struct BlockForEachForm
    {
        private Block? _first;
    }
}
