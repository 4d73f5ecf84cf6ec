namespace Topics.Gateway.Framing;

/// <summary>An event as it goes on the wire.</summary>
/// <param name="Bytes">The encoded event.</param>
/// <param name="Ids">Where the id stands in the bytes, so that a stream of several topics can put in its own.</param>
internal sealed record Block(byte[] Bytes, Range[] Ids);
