using Topics.Hosting.Tokens;

namespace Topics.Hosting.Access;

/// <summary>The grant that a route asks of its caller.</summary>
internal enum Need
{
    Nothing,

    /// <summary>A grant for each topic that is read. Only a gateway can check it.</summary>
    Subscribe,

    /// <summary>A grant for each topic that is written. Only a gateway can check it.</summary>
    Publish,
    Admin,
    Metrics,
}

/// <summary>Endpoint metadata that every route of the hub must have. One without it is taken for an app's.</summary>
internal sealed record AccessRule(Need Need);

internal static class AccessRules
{
    public static TBuilder Needs<TBuilder>(this TBuilder route, Need need)
        where TBuilder : IEndpointConventionBuilder => route.WithMetadata(new AccessRule(need));

    /// <summary>Refuses a token that lacks the grant of a route for metrics or for administration.</summary>
    public static void DemandGrantFor(this VerifiedToken token, Need need)
    {
        var grant = need == Need.Metrics ? VerifiedToken.MetricsGrant : VerifiedToken.AdminGrant;
        if (!token.Covers(grant))
        {
            throw token.Lacks(grant);
        }
    }
}
