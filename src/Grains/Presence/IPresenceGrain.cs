using Topics.Grains.Tables;

namespace Topics.Grains.Presence;

/// <summary>A user with a stream on a topic. <c>Info</c> is a JSON object.</summary>
[GenerateSerializer, Immutable, Alias("member")]
internal sealed record Member([property: Id(0)] string User, [property: Id(1)] string Info);

/// <summary>A user is on a topic, with this info, or is not, if that is null.</summary>
[GenerateSerializer, Immutable, Alias("member-change")]
internal sealed record MemberChange(
    [property: Id(0)] string Topic,
    [property: Id(1)] string User,
    [property: Id(2)] string? Info
);

/// <summary>
/// Some of a topic's members in order of user, and how many it has in all. Only the changes of the
/// <see cref="ChangeLog{T}"/> that <c>Log</c> names go on from it.
/// </summary>
[GenerateSerializer, Immutable, Alias("member-page")]
internal sealed record MemberPage(
    [property: Id(0)] int Count,
    [property: Id(1)] Member[] Members,
    [property: Id(2)] long Log
);

/// <summary>Gateways bring these with each call, so that silos need no settings for presence.</summary>
/// <param name="Grace">How long after its last stream a user leaves.</param>
/// <param name="Silence">How long a gateway may say nothing before its streams count as ended.</param>
/// <param name="Log">The topic that gets joins and leaves, if any.</param>
[GenerateSerializer, Immutable, Alias("presence-rules")]
internal sealed record PresenceRules(
    [property: Id(0)] TimeSpan Grace,
    [property: Id(1)] TimeSpan Silence,
    [property: Id(2)] string? Log
);

/// <summary>A gateway as one partition knows it. <c>Stored</c> is the number of its last acknowledged report.</summary>
[GenerateSerializer, Immutable, Alias("gateway-identity")]
internal sealed record GatewayIdentity(
    [property: Id(0)] long Id,
    [property: Id(1)] long Stored,
    [property: Id(2)] PresenceRules Rules
);

/// <summary>
/// If <c>IsKnown</c> is false, the partition has given up on the gateway or has lost some of its reports. The gateway
/// must then take a new id and report all its members again.
/// </summary>
[GenerateSerializer, Immutable, Alias("presence-news")]
internal sealed record PresenceNews([property: Id(0)] bool IsKnown, [property: Id(1)] Changes<MemberChange> Changes);

/// <summary>
/// One partition: it keeps the members of the topics whose names hash to its key. Every method is safe to retry.
/// </summary>
[Alias("presence")]
internal interface IPresenceGrain : IGrainWithIntegerKey
{
    /// <summary>
    /// Says which users the gateway now has streams for, or no longer has. Reports are numbered upwards, so that a late
    /// one is ignored. Returns once it is stored, with <see cref="PresenceNews.IsKnown"/>.
    /// </summary>
    [Alias("report")]
    Task<bool> ReportAsync(GatewayIdentity gateway, long number, MemberChange[] changes);

    /// <summary>Is held for a while if nothing has changed. These calls are also the gateway's sign of life.</summary>
    [Alias("follow")]
    Task<PresenceNews> FollowAsync(GatewayIdentity gateway, ChangeCursor cursor);

    [Alias("list")]
    Task<MemberPage> ListAsync(string topic, string after, int count);
}
