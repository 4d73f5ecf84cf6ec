[assembly: AssemblyFixture(typeof(SharedHub))]

namespace Topics.Tests.Support;

/// <summary>One hub with default settings, for tests that need only a topic of their own.</summary>
public sealed class SharedHub : IAsyncLifetime
{
    internal Hub Hub { get; private set; } = null!;

    public async ValueTask InitializeAsync() => Hub = await Hub.StartAsync();

    public ValueTask DisposeAsync() => Hub.DisposeAsync();
}

public abstract class OnSharedHub(SharedHub shared)
{
    private protected Hub Hub => shared.Hub;

    /// <summary>A name that no other test has.</summary>
    private protected string Topic { get; } = "t" + Guid.NewGuid().ToString("N")[..12];
}
