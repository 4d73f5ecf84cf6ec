namespace Topics.Gateway.OpenApi;

/// <summary>The parts of the document, in order. Each is a tag of the same name.</summary>
internal enum Section
{
    Subscribing,
    Publishing,
    Administration,
    Service,
}

/// <summary>
/// Endpoint metadata that describes a route. <c>Describe</c> is called once for each of the route's methods, and only
/// when the document is first asked for, so that descriptions do not slow a start.
/// </summary>
internal sealed record RouteDescription(Section Section, Func<HttpMethod, Operation> Describe);

internal static class RouteDescriptions
{
    /// <summary>Describes a route that has one method.</summary>
    public static TBuilder DescribedBy<TBuilder>(this TBuilder route, Section section, Func<Operation> describe)
        where TBuilder : IEndpointConventionBuilder => route.DescribedBy(section, _ => describe());

    /// <summary>Describes a route that has several methods.</summary>
    public static TBuilder DescribedBy<TBuilder>(
        this TBuilder route,
        Section section,
        Func<HttpMethod, Operation> describe
    )
        where TBuilder : IEndpointConventionBuilder => route.WithMetadata(new RouteDescription(section, describe));
}
