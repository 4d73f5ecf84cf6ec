using System.Threading.Tasks.Sources;

namespace Topics.Bench.Load;

/// <summary>
/// Where one publisher waits for its next turn. Unlike a task, it is used again for every event, so a wait allocates
/// nothing. Each wait must be answered by exactly one call of <see cref="Give"/>.
/// </summary>
internal sealed class Seat : IValueTaskSource<Turn?>
{
    private ManualResetValueTaskSourceCore<Turn?> _source;

    public ValueTask<Turn?> WaitAsync()
    {
        _source.Reset();
        return new ValueTask<Turn?>(this, _source.Version);
    }

    /// <summary>Resumes the publisher on the calling thread. Null tells it that no events are left.</summary>
    public void Give(Turn? turn) => _source.SetResult(turn);

    public Turn? GetResult(short token) => _source.GetResult(token);

    public ValueTaskSourceStatus GetStatus(short token) => _source.GetStatus(token);

    public void OnCompleted(
        Action<object?> continuation,
        object? state,
        short token,
        ValueTaskSourceOnCompletedFlags flags
    ) => _source.OnCompleted(continuation, state, token, flags);
}
