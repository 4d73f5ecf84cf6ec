using System.Runtime.CompilerServices;
using System.Text.Json;
using Topics.Grains.Events;
using Topics.Grains.Names;

namespace Topics.Gateway.Framing;

/// <summary>An event in a gateway. It is encoded once for each form in use and parsed once, and all connections share the results.</summary>
internal sealed class Frame(TopicName topic, long digest, TopicEvent item)
{
    private Forms _blocks;
    private StrongBox<JsonElement>? _json;

    public TopicEvent Event => item;

    /// <summary>About what it holds once encoded: the data twice, and a field name for each line.</summary>
    public int Weight => (2 * item.Weight) + (6 * item.Data.AsSpan().Count((byte)'\n'));

    /// <summary>Of kind Undefined if the data is not JSON.</summary>
    public JsonElement Json => (_json ??= new(Parse(item.Data))).Value;

    // Two threads may both encode, which wastes a little and harms nothing.
    public Block In(Form form) =>
        _blocks[(int)form] ??= Blocks.Event(
            form,
            topic.Value,
            EventIds.Encode([new(digest, item.Position)]),
            item.Name,
            item.Retry,
            item.Data,
            item.Position.Time
        );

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

    [InlineArray(4)]
    private struct Forms
    {
        private Block? _first;
    }
}
