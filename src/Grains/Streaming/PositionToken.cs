using Orleans.Streams;
using Topics.Grains.Events;

namespace Topics.Grains.Streaming;

/// <summary>Rewinds a topic's stream to just after a position.</summary>
[GenerateSerializer, Alias("position-token")]
internal sealed class PositionToken(Position position) : StreamSequenceToken
{
    [Id(0)]
    public override long SequenceNumber { get; protected set; } = position.Sequence;

    [Id(1)]
    public long Stamp { get; } = position.Stamp;

    /// <summary>Always zero, because each event has a sequence number of its own.</summary>
    [Id(2)]
    public override int EventIndex { get; protected set; }

    public Position Position => new(SequenceNumber, Stamp);

    public override bool Equals(StreamSequenceToken? other) =>
        other is PositionToken token && token.Position == Position;

    public override int CompareTo(StreamSequenceToken? other)
    {
        if (other is not PositionToken token)
        {
            return 1;
        }

        // Stamps come first, because a restored store hands out the same sequence numbers again.
        return (Stamp, SequenceNumber).CompareTo((token.Stamp, token.SequenceNumber));
    }
}
