using Topics.Grains.Names;
using Topics.Hosting.Access;
using Topics.Hosting.Tokens;

namespace Topics.Gateway.Access;

/// <summary>Which topics a request may read and write, and until when. It never changes once it is made.</summary>
internal sealed class Caller
{
    private const string SubscribePrefix = "subscribe:";
    private const string PublishPrefix = "publish:";

    private readonly VerifiedToken? _token;
    private readonly bool _isAdmin;
    private readonly List<TopicPattern> _readable;
    private readonly List<TopicPattern> _writable = [];

    /// <summary>A caller without a token may only read the public topics.</summary>
    public Caller(VerifiedToken? token, TopicPattern[] publicTopics)
    {
        _token = token;
        _isAdmin = token is { IsAdmin: true };
        _readable = [.. publicTopics];

        // A scope that is not a grant belongs to another service, and is ignored.
        foreach (var scope in token?.Scopes ?? [])
        {
            AddIfGrant(scope, SubscribePrefix, _readable);
            AddIfGrant(scope, PublishPrefix, _writable);
        }
    }

    public static Caller Unrestricted { get; } = new(new VerifiedToken([VerifiedToken.AdminGrant], Expires: null), []);

    public DateTimeOffset? Expires => _token?.Expires;

    /// <summary>Null if there is no token, or it names no user.</summary>
    public Identity? Identity => _token?.Identity;

    /// <summary>
    /// Refuses the request unless the caller may use this topic, or all of this pattern, in the way that the route
    /// does.
    /// </summary>
    public void Demand(Need need, TopicPattern topic)
    {
        if (Allows(need, topic))
        {
            return;
        }

        if (_token is null)
        {
            throw TopicToken.Missing(need);
        }

        var prefix = need == Need.Publish ? PublishPrefix : SubscribePrefix;
        throw _token.Lacks($"{prefix}{topic}");
    }

    private static void AddIfGrant(string scope, string prefix, List<TopicPattern> patterns)
    {
        if (
            scope.StartsWith(prefix, StringComparison.Ordinal)
            && TopicPattern.Parse(scope[prefix.Length..]) is { } pattern
        )
        {
            patterns.Add(pattern);
        }
    }

    private static bool AnyCovers(List<TopicPattern> patterns, TopicPattern topic) =>
        patterns.Exists(pattern => pattern.Covers(topic));

    private bool Allows(Need need, TopicPattern topic)
    {
        if (_isAdmin)
        {
            return true;
        }

        return need switch
        {
            Need.Subscribe => AnyCovers(_readable, topic),
            Need.Publish => AnyCovers(_writable, topic),
            _ => false,
        };
    }
}

internal static class Callers
{
    /// <summary>
    /// Who is calling. The front door records no caller on an open hub, nor on a route for which it has already
    /// demanded the admin grant. Every topic is allowed in both cases.
    /// </summary>
    public static Caller Caller(this HttpContext context) =>
        context.Features.Get<Caller>() ?? Access.Caller.Unrestricted;
}
