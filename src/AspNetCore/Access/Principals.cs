using System.Security.Claims;

namespace Topics.AspNetCore.Access;

/// <summary>Reads an app's user by the names that a token's claims have.</summary>
internal static class Principals
{
    public static bool IsSignedIn(this ClaimsPrincipal user) =>
        user.Identities.Any(identity => identity.IsAuthenticated);

    /// <summary>
    /// ASP.NET Core gives the usual claims long names, which count if there is none by the short one.
    /// </summary>
    public static string[] ValuesOf(this ClaimsPrincipal user, string claim)
    {
        var values = user.ValuesOfType(claim);
        if (values.Length > 0)
        {
            return values;
        }

        return claim switch
        {
            "sub" => user.ValuesOfType(ClaimTypes.NameIdentifier),
            "name" => user.ValuesOfType(ClaimTypes.Name),
            "email" => user.ValuesOfType(ClaimTypes.Email),
            "role" => user.ValuesOfType(ClaimTypes.Role),
            _ => [],
        };
    }

    /// <summary>Null for a visitor, and for a user who lacks the claim.</summary>
    public static string? IdFrom(this ClaimsPrincipal user, string claim)
    {
        if (!user.IsSignedIn())
        {
            return null;
        }

        var id = user.ValuesOf(claim).FirstOrDefault();
        if (id is null && claim == "sub")
        {
            return user.Identity?.Name;
        }

        return id;
    }

    private static string[] ValuesOfType(this ClaimsPrincipal user, string type) =>
        [.. user.FindAll(type).Select(claim => claim.Value)];
}
