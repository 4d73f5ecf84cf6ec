using Topics.Gateway.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Requests;

/// <summary>Bounds the memory of all publishes that have been read, in part or whole, and not yet answered.</summary>
internal sealed class PendingBytes(HubSettings settings)
{
    // Bodies are copied on their way to the store, so the setting gives way to a small heap.
    private readonly long _limit = Math.Min(
        settings.Limits.MaxPendingBytes,
        GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4
    );
    private long _used;

    public long Used => Volatile.Read(ref _used);

    public Share Open() => new(this);

    /// <summary>What one request holds.</summary>
    internal sealed class Share(PendingBytes all) : IDisposable
    {
        private long _held;

        public void Take(long bytes)
        {
            _held += bytes;
            if (Interlocked.Add(ref all._used, bytes) > all._limit)
            {
                Release(bytes);
                throw GatewayRefusal.Overloaded(
                    "This gateway holds too many unfinished publishes. Try again shortly, or raise Topics:Limits:MaxPendingBytes."
                );
            }
        }

        public void Release(long bytes)
        {
            _held -= bytes;
            Interlocked.Add(ref all._used, -bytes);
        }

        public void Dispose() => Release(_held);
    }
}
