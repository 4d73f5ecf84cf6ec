using Topics.Grains.Events;

namespace Topics.Grains.Log;

/// <summary>Where an event stands, and how many bytes of data it has.</summary>
internal readonly record struct EventSize(Position Position, long PreviousStamp, int Bytes)
{
    public Position Previous => new(Position.Sequence - 1, PreviousStamp);

    public static EventSize Of(TopicEvent item) => new(item.Position, item.PreviousStamp, item.Data.Length);
}

/// <summary>The bytes of event data in one topic, and when its oldest event was stored.</summary>
internal sealed record TopicUsage(string Topic, long Bytes, long OldestTime);

/// <summary>The bytes of event data in all topics, and the topics with the oldest events, oldest first.</summary>
internal sealed record Usage(long Bytes, TopicUsage[] Oldest);
