using Topics.Grains.Log;

namespace Topics.Grains.Topic;

/// <summary>Lets one call of a reentrant grain at a time work with the store.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage(
    "Design",
    "CA1001",
    Justification = "A semaphore whose wait handle is never asked for holds nothing to dispose."
)]
internal sealed class Gate
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(5);

    private readonly SemaphoreSlim _semaphore = new(1);

    public async ValueTask<Pass> EnterAsync() =>
        await _semaphore.WaitAsync(LongestWait) ? new Pass(_semaphore) : throw StoreException.TooSlow();

    internal readonly struct Pass(SemaphoreSlim semaphore) : IDisposable
    {
        public void Dispose() => semaphore.Release();
    }
}
