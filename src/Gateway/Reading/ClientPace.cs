using System.Runtime.InteropServices;
using Topics.Hosting.Listening;

namespace Topics.Gateway.Reading;

/// <summary>
/// Tells a client that is slow from one that has stalled, by the bytes that it acknowledges. Where those are not known,
/// only a write that completes counts as progress.
/// </summary>
/// <remarks>
/// Times are timestamps. The writer calls <see cref="BeginWait"/> and <see cref="EndWait"/>, and one other thread may
/// call <see cref="Observe"/>. This is a mutable struct, to spare each stream an object, so its field must not be
/// read-only.
/// </remarks>
internal struct ClientPace()
{
    private const long Never = long.MaxValue;

    private long _waitBegan = Never;
    private long _progressedAt;
    private long _acknowledged;

    // The kernel holds bytes for which the client has no room.
    private bool _isBackedUp;

    // An earlier reply on the connection may have lifted the kernel's timeout, so the first look always sets it.
    private bool _hasSetTimeout;

    public long ObservedAt { get; private set; }

    /// <summary>There are bytes that the client has yet to take.</summary>
    public readonly bool IsBehind => IsWaiting || _isBackedUp;

    /// <summary>When the client last took bytes, or the largest timestamp if it is not behind.</summary>
    public readonly long StalledSince
    {
        get
        {
            if (_isBackedUp)
            {
                return _progressedAt;
            }

            // Read once, since the writer may end the wait meanwhile.
            var waitBegan = _waitBegan;
            return waitBegan == Never ? Never : Math.Max(waitBegan, _progressedAt);
        }
    }

    private readonly bool IsWaiting => _waitBegan != Never;

    public void BeginWait(long now) => _waitBegan = now;

    public void EndWait() => _waitBegan = Never;

    public void Observe(SafeHandle? socket, long now, TimeSpan writeTimeout)
    {
        ObservedAt = now;
        if (socket?.ReadProgress() is not { } progress)
        {
            return;
        }

        if (progress.Acknowledged > _acknowledged || !_isBackedUp)
        {
            _acknowledged = progress.Acknowledged;
            _progressedAt = now;
        }

        // The kernel's own timeout would drop a client that makes room only in small steps.
        if (progress.HasUnsent != _isBackedUp || !_hasSetTimeout)
        {
            _hasSetTimeout = true;
            _isBackedUp = progress.HasUnsent;
            socket.BoundAcknowledgement(progress.HasUnsent ? null : writeTimeout);
        }
    }
}
