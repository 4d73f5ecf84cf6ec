using Topics.Gateway.Feeds;
using Topics.Gateway.Presence;
using Topics.Gateway.Reading;
using Topics.Gateway.Requests;

namespace Topics.Gateway.Subscribing;

/// <summary>What a reader asks for. A stream has one part, unless it is a bundle.</summary>
/// <param name="Selection">Its topics and patterns.</param>
/// <param name="Start">Where they start.</param>
/// <param name="Presence">Null unless it is a member or a watcher of a tracked topic.</param>
/// <param name="Options">How it is rendered.</param>
internal sealed record Part(Selection Selection, ReaderStart Start, PresenceRequest? Presence, StreamOptions Options);

/// <summary>A part whose stream holds its cursors and its presence, which have yet to be started.</summary>
internal sealed record JoinedPart(Part Asked, List<ICursor> Cursors, StreamPresence? Presence);
