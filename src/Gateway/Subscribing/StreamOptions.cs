using Topics.Gateway.Framing;
using Topics.Gateway.Reading;
using Topics.Gateway.Requests;

namespace Topics.Gateway.Subscribing;

/// <summary>What a subscriber asked for, apart from its topics and where they start.</summary>
/// <param name="Form">How events are encoded.</param>
/// <param name="Filter">Null if it wants all events.</param>
/// <param name="HeartbeatIsEvent">Heartbeats are notices instead of comments.</param>
/// <param name="AbortsAtFarewell">The response is finished only when all topics are closed.</param>
/// <param name="PartLabel">Starts each line of a part of a bundle. Else it is null.</param>
internal readonly record struct StreamOptions(
    Form Form,
    EventFilter? Filter,
    bool HeartbeatIsEvent,
    bool AbortsAtFarewell,
    byte[]? PartLabel = null
)
{
    public static StreamOptions Bundle =>
        new(Form.Ndjson, Filter: null, HeartbeatIsEvent: true, AbortsAtFarewell: false);

    public static StreamOptions OfPart(Query query, int part) =>
        Bundle with
        {
            Filter = EventFilter.Parse(query),
            PartLabel = Blocks.PartLabel(part),
        };

    public static StreamOptions Of(HttpContext context)
    {
        var query = Query.Of(context);
        var form = StreamFormat.Choose(context);
        var asksForEvents = query.Choice("heartbeat", "event", "comment") == "event";
        var asksForAbort = query.Choice("end", "finish", "abort") == "abort";
        return new StreamOptions(
            form,
            EventFilter.Parse(query),
            HeartbeatIsEvent: asksForEvents || form == Form.Ndjson,
            AbortsAtFarewell: asksForAbort || form == Form.Plain
        );
    }
}
