using System.Diagnostics.CodeAnalysis;

namespace Topics.Grains.Cluster;

/// <summary>
/// Ends the wait for a call that may have been lost with a silo. Orleans takes 3 to 4 s to time such a call out, while
/// a killed silo is voted out in 1 to 1.5 s. Thread-safe.
/// </summary>
/// <remarks>
/// The call may still arrive, even after the one that repeats it. So this is only for appends and pushes, whose
/// receivers recognise a late copy of any event. A late copy of a batch that only moves a deadline moves it again, as
/// it can after a timeout.
/// </remarks>
[SuppressMessage("Design", "CA1001", Justification = "A source holds no timer, and a call may still want its token.")]
internal sealed class SiloChanges
{
    private CancellationTokenSource _next = new();

    /// <summary>Is cancelled when this node next learns that the silos have changed.</summary>
    public CancellationToken Next => Volatile.Read(ref _next).Token;

    public void Announce()
    {
        var passed = Interlocked.Exchange(ref _next, new CancellationTokenSource());
        passed.CancelAsync().Ignore();
    }
}
