namespace Topics.Hosting.Access;

/// <summary>What a route asks of its caller.</summary>
internal enum Need
{
    Nothing,
    Subscribe,
    Publish,
    Admin,
    Metrics,
}

/// <summary>Endpoint metadata. A route without it is refused.</summary>
internal sealed record AccessRule(Need Need);

/// <summary>Endpoint metadata for a route that answers some refusals in its own way. Returns null for the others.</summary>
internal sealed record RefusalHandler(Func<HttpContext, Refusals.Refusal, Task?> TryAnswer);

internal static class AccessRules
{
    public static TBuilder Needs<TBuilder>(this TBuilder route, Need need)
        where TBuilder : IEndpointConventionBuilder => route.WithMetadata(new AccessRule(need));

    /// <summary>Who is calling. The front door leaves none on an open hub.</summary>
    public static Caller Caller(this HttpContext context) =>
        context.Features.Get<Caller>() ?? Access.Caller.Unrestricted;
}
