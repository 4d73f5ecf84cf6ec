using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Hosting.Refusals;

namespace Topics.Gateway.Framing;

/// <summary>Why a reader may have missed events.</summary>
internal enum GapReason
{
    /// <summary>Retention removed them. Reading goes on at the oldest event kept.</summary>
    Expired,

    /// <summary>The position is not in the topic's history. Reading goes on at the oldest event kept.</summary>
    Unknown,

    /// <summary>The store lost writes after the position. Reading goes on from it.</summary>
    Lost,
}

/// <summary>Something that the hub itself tells a subscriber.</summary>
internal sealed record Notice(string Name, byte[] Data, string? Topic = null)
{
    public static Notice Cursor { get; } = new("topics.cursor", "{}"u8.ToArray());

    public static Notice Live { get; } = new("topics.live", "{}"u8.ToArray());

    public static Notice End { get; } = new("topics.end", "{}"u8.ToArray());

    public static Notice Shutdown { get; } = Reconnect("shutdown");

    public static Notice Lifetime { get; } = Reconnect("lifetime");

    public static Notice TokenExpired { get; } = Reconnect("token-expired");

    public static Notice Revoked { get; } = Reconnect("revoked");

    public static Notice Unavailable { get; } = Reconnect("unavailable");

    public static Notice Overloaded { get; } = Reconnect("overloaded");

    /// <summary>The farewell that stands for a passing fault.</summary>
    public static Notice For(Refusal refusal) =>
        refusal.Code switch
        {
            "shutting_down" => Shutdown,
            "overloaded" => Overloaded,
            _ => Unavailable,
        };

    /// <summary>For a bundle, whose lines have no field for a retry.</summary>
    public static Notice ShutdownWith(int retry) =>
        Shutdown with
        {
            Data = Replies.ToJson(new { reason = "shutdown", retry }),
        };

    public static Notice Open(IEnumerable<string> topics) => new("topics.open", Replies.ToJson(new { topics }));

    public static Notice Bundle(TimeSpan heartbeat) =>
        new("topics.bundle", Replies.ToJson(new { heartbeat = (long)heartbeat.TotalMilliseconds }));

    public static Notice Refused(Refusal refusal) =>
        new(
            "topics.refused",
            Replies.ToJson(
                new
                {
                    refusal.Status,
                    refusal.Code,
                    Detail = refusal.Message,
                }
            )
        );

    public static Notice Gap(string topic, GapReason cause)
    {
        var reason = cause switch
        {
            GapReason.Expired => "expired",
            GapReason.Lost => "lost",
            _ => "unknown",
        };
        return new Notice("topics.gap", Replies.ToJson(new { topic, reason }), topic);
    }

    public static Notice Closed(string topic, Ending ending)
    {
        var complete = ending == Ending.Complete;
        return new Notice("topics.closed", Replies.ToJson(new { topic, complete }), topic);
    }

    private static Notice Reconnect(string reason) => new("topics.reconnect", Replies.ToJson(new { reason }));
}
