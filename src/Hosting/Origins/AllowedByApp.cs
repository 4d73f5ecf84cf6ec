namespace Topics.Hosting.Origins;

/// <summary>
/// A feature of a request whose origin is allowed by the CORS policy that an app has put on the hub's routes. The app
/// then sends the CORS headers.
/// </summary>
internal sealed record AllowedByApp(bool WithCookies);
