using Topics.Gateway.Access;
using Topics.Gateway.Requests;
using Topics.Grains.Presence;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Hosting.Tokens;

namespace Topics.Gateway.Presence;

/// <summary>What a request for a stream means for presence.</summary>
/// <param name="Topics">Those of its topics that are tracked.</param>
/// <param name="Member">Null if it has no user.</param>
/// <param name="Watches">It asks for notices.</param>
internal sealed record PresenceRequest(string[] Topics, Member? Member, bool Watches)
{
    /// <summary>As in OpenID Connect. A token's user that is longer makes no member.</summary>
    public const int LongestUser = 255;

    /// <summary>Returns null if presence has nothing to do for the stream.</summary>
    public static PresenceRequest? Read(HttpContext context, Query query, Selection selection, HubSettings settings)
    {
        var watches = query.Flag("presence");
        var tracked =
            settings.Presence.Topics.Length == 0 ? [] : selection.Names.Where(settings.Presence.Tracks).ToArray();
        if (tracked.Length == 0 && watches)
        {
            throw selection.Names.Any() ? NotTracked() : OnlyPatterns();
        }

        if (tracked.Length == 0)
        {
            return null;
        }

        var member = settings.Access.IsOpen ? ReadNamedMember(query) : MemberOf(context.Caller().Identity);
        if (member is null && !watches)
        {
            return null;
        }

        return new PresenceRequest(tracked, member, watches);
    }

    public static Refusal NotTracked() =>
        Refusal.BadParameter(
            "The hub does not track who is on this topic. Add a pattern that covers it to Topics:Presence:Topics."
        );

    private static Refusal OnlyPatterns() =>
        Refusal.BadParameter("A pattern has no members. Name a topic that Topics:Presence:Topics covers beside it.");

    private static Member? MemberOf(Identity? identity) =>
        identity is { User.Length: <= LongestUser } ? new Member(identity.User, identity.Info) : null;

    private static Member? ReadNamedMember(Query query)
    {
        var user = query.One("as");
        if (string.IsNullOrEmpty(user))
        {
            return null;
        }

        if (user.Length > LongestUser || user.Any(char.IsControl))
        {
            throw Query.Bad("as", user, $"a name of up to {LongestUser} characters, with no control character");
        }

        return new Member(user, Identity.NoInfo);
    }
}
