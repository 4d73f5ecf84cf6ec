namespace Topics.Client.Http;

/// <summary>The body of a refusal.</summary>
internal sealed record Problem(string Code, string Detail);

/// <summary>The outcome of one event of a batch, which has either an id or an error.</summary>
internal sealed record BatchReply(string Topic, string? Id = null, bool Duplicate = false, Problem? Error = null);

/// <summary>The data of any notice in a stream. Each kind of notice sets only some of the members.</summary>
internal sealed record Notice(
    string[]? Topics = null,
    string? Topic = null,
    string? Reason = null,
    bool Complete = false
);

/// <summary>One page of topic names.</summary>
internal sealed record TopicPage(string[] Topics, string? Next) : IPage;

/// <summary>The hub's description of a topic, from which a <see cref="TopicInfo"/> is made.</summary>
internal sealed record TopicReply(
    string Topic,
    int Subscribers,
    long Events,
    long Bytes,
    string? LastId,
    bool Closed,
    RetentionReply Retention
);

internal sealed record RetentionReply(long MaxEvents, long MaxBytes, string MaxAge);

/// <summary>The body that sets a topic's retention.</summary>
internal sealed record TopicSettings(RetentionLimits Retention);

/// <summary>The hub takes a limit that is null as one that is left out.</summary>
internal sealed record RetentionLimits(long? MaxEvents, long? MaxBytes, string? MaxAge);

/// <summary>One page of events. A hub of version 0.1 does not send <c>More</c>.</summary>
internal sealed record HistoryReply(
    TopicEvent[] Events,
    string Next,
    bool Gap,
    bool Closed,
    bool More = true,
    bool CutOff = false
);

/// <summary>One page of the users who are revoked.</summary>
internal sealed record UserPage(string[] Users, string? Next) : IPage;

/// <summary>One page of a topic's members.</summary>
internal sealed record MemberPage(TopicMember[] Members, string? Next) : IPage;

/// <summary>
/// The data of <c>topics.presence</c>. With <c>More</c>, a long list goes on in the topic's next notice.
/// </summary>
internal sealed record PresenceNotice(string Topic, bool Reset, TopicMember[] Joined, string[] Left, bool More = false);

/// <summary>The reply to setting a deadline.</summary>
internal sealed record CloseReply(bool Closed);
