using Topics.Grains.Names;
using Topics.Hosting.Refusals;

namespace Topics.Hosting.Access;

/// <summary>What one request may do, and until when.</summary>
internal sealed class Caller
{
    private readonly List<TopicPattern> _subscribe = [],
        _publish = [];
    private readonly bool _admin,
        _metrics,
        _anonymous;

    /// <summary>Null scopes mean no token. Scopes that are not grants belong to other services, and are ignored.</summary>
    public Caller(IEnumerable<string>? scopes, TopicPattern[] publicTopics, DateTimeOffset? expires = null)
    {
        (_anonymous, Expires) = (scopes is null, expires);
        _subscribe.AddRange(publicTopics);
        foreach (var grant in (scopes ?? []).SelectMany(scope => scope.Split(' ')))
        {
            _admin |= grant == "admin";
            _metrics |= grant == "metrics";
            if (
                grant.Split(':', 2) is [var verb and ("subscribe" or "publish"), var text]
                && TopicPattern.Parse(text) is { } pattern
            )
            {
                (verb == "publish" ? _publish : _subscribe).Add(pattern);
            }
        }
    }

    public static Caller Unrestricted { get; } = new(["admin"], []);

    public DateTimeOffset? Expires { get; }

    /// <summary>The check that needs no topic, made before a route runs.</summary>
    public void Demand(Need need)
    {
        var allowed =
            _admin
            || need switch
            {
                Need.Subscribe => !_anonymous || _subscribe.Count > 0,
                Need.Publish => !_anonymous,
                Need.Metrics => _metrics,
                _ => false,
            };
        if (!allowed)
        {
            throw Refuse(need, need == Need.Metrics ? "metrics" : "admin");
        }
    }

    public void Demand(Need need, TopicName topic)
    {
        var patterns = need switch
        {
            Need.Subscribe => _subscribe,
            Need.Publish => _publish,
            _ => [],
        };
        if (!_admin && !patterns.Exists(pattern => pattern.Matches(topic)))
        {
            throw Refuse(need, $"{(need == Need.Publish ? "publish" : "subscribe")}:{topic}");
        }
    }

    private Refusal Refuse(Need need, string grant) =>
        _anonymous
            ? Refusal.NoToken(
                "This needs a token. Send one as 'Authorization: Bearer <token>' or as ?access_token="
                    + (
                        need == Need.Subscribe
                            ? $", or in the cookie {Tokens.Cookie}."
                            : ". A cookie only ever subscribes."
                    )
            )
            : Refusal.NoGrant($"The token lacks the grant {grant}. Ask for a token whose scope claim covers it.");
}
