using Topics.Hosting.Lifetime;

namespace Topics.Silo.Membership;

/// <summary>Orleans would abort with a core dump. This ends open streams first, and exits with a message.</summary>
internal sealed class ExitOnFatalError(Shutdown shutdown) : IFatalErrorHandler
{
    public bool IsUnexpected(Exception exception) => true;

    public void OnFatalException(object? sender = null, string? context = null, Exception? exception = null) =>
        shutdown.Fail(
            $"This silo is no longer part of the cluster. Start it again to rejoin. {context} {exception?.Message}"
        );
}
