using Topics.Hosting.Refusals;

namespace Topics.Hosting.Tokens;

/// <summary>What a valid token says. Its scopes may include some that belong to other services.</summary>
internal sealed record VerifiedToken(string[] Scopes, DateTimeOffset? Expires)
{
    public const string AdminGrant = "admin";
    public const string MetricsGrant = "metrics";

    /// <summary>Null if the token names no user.</summary>
    public Identity? Identity { get; init; }

    /// <summary>
    /// Makes the refusal for a grant that it lacks. The cure differs when an app's sign-in stands in.
    /// </summary>
    public Func<string, Refusal> Lacks { get; init; } = Refusal.NoGrant;

    public bool IsAdmin => Scopes.Contains(AdminGrant);

    /// <summary>Whether the token holds this grant, or the admin grant, which covers every other.</summary>
    public bool Covers(string grant) => IsAdmin || Scopes.Contains(grant);
}
