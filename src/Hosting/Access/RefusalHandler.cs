using Topics.Hosting.Refusals;

namespace Topics.Hosting.Access;

/// <summary>
/// Endpoint metadata for a route that answers some refusals in its own way. <c>TryAnswer</c> returns null for the
/// others, which are then sent as usual.
/// </summary>
internal sealed record RefusalHandler(Func<HttpContext, Refusal, Task?> TryAnswer);
