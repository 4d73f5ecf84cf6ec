namespace Topics.Gateway.Feeds;

/// <summary>
/// Lets any thread wake a loop that runs on one thread at a time, and runs once more if it is woken meanwhile. A loop
/// that ends without <see cref="TrySleep"/> is never started again. This is a mutable struct, to spare each stream an
/// object, so its field must not be read-only.
/// </summary>
internal struct WakeFlag
{
    private const int Asleep = 0;
    private const int Running = 1;
    private const int Woken = 2;

    private int _state;

    /// <summary>Returns true if the loop was asleep, and the caller must now run it.</summary>
    public bool Wake() => Interlocked.Exchange(ref _state, Woken) == Asleep;

    /// <summary>The loop calls this before it looks for work. That answers every wake so far.</summary>
    public void BeginRound() => Interlocked.Exchange(ref _state, Running);

    /// <summary>Returns false if the loop was woken during its round, and must run another.</summary>
    public bool TrySleep() => Interlocked.CompareExchange(ref _state, Asleep, Running) == Running;
}
