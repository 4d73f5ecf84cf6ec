namespace Topics.Hosting.Access;

/// <summary>
/// The sign-in of the app that the hub runs in. At the <see cref="FrontDoor"/> it stands in for a token.
/// </summary>
internal interface IAppSignIn
{
    /// <summary>Finds out what the app allows the caller, or refuses it.</summary>
    ValueTask AdmitAsync(HttpContext context, Need need);
}
