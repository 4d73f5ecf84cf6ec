using Topics.Grains.Tables;

namespace Topics.Grains.Revocations;

/// <summary>
/// A user's tokens from before <c>Before</c> are void until <c>Until</c>. Both are Unix seconds. As a change, one that
/// has lapsed stands for none.
/// </summary>
[GenerateSerializer, Immutable, Alias("revocation")]
internal sealed record Revocation(
    [property: Id(0)] string User,
    [property: Id(1)] long Before,
    [property: Id(2)] long Until
)
{
    /// <summary>Every gateway holds them all.</summary>
    public const int MostKept = 100_000;

    public static Revocation None(string user) => new(user, Before: 0, Until: 0);
}

/// <summary>
/// Some revocations in order of user. Only the changes of the <see cref="ChangeLog{T}"/> that <c>Log</c> names go on
/// from them.
/// </summary>
[GenerateSerializer, Immutable, Alias("revocation-page")]
internal sealed record RevocationPage([property: Id(0)] Revocation[] Revocations, [property: Id(1)] long Log);

/// <summary>Keeps the revocations. A cluster has one, with the key 0. Every method is safe to retry.</summary>
[Alias("revocations")]
internal interface IRevocationsGrain : IGrainWithIntegerKey
{
    /// <summary>
    /// Replaces the user's revocation, and returns once that is stored. Returns false if there is no room for another.
    /// </summary>
    [Alias("set")]
    Task<bool> SetAsync(Revocation revocation);

    /// <summary>Those whose user starts with the prefix and sorts after the name given.</summary>
    [Alias("list")]
    Task<RevocationPage> ListAsync(string prefix, string after, int count);

    /// <summary>Is held for a while if nothing has changed.</summary>
    [Alias("follow")]
    Task<Changes<Revocation>> FollowAsync(ChangeCursor cursor);
}
