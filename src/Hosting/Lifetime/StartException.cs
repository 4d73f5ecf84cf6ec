namespace Topics.Hosting.Lifetime;

/// <summary>The hub cannot start. The message names the cause and the cure, and is all that the user sees.</summary>
internal sealed class StartException(string message) : Exception(message);
