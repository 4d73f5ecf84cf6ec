using System.Threading.Tasks.Sources;

namespace Topics.Bench.Load;

/// <summary>An event to publish, and the time from which its latency counts.</summary>
internal readonly record struct Turn(long Number, long Due);

/// <summary>
/// Hands out events to whichever publisher is free. With a rate, event n is due n / rate after the start whatever the hub
/// does, so a stall shows as latency and not as fewer samples. Without one, an event is due when a publisher asks.
/// </summary>
internal sealed class Schedule(
    double? rate,
    long count,
    TimeSpan? limit,
    Measurements measurements,
    CancellationToken stop
)
{
    // A sleep overshoots by about this many microseconds, so the last stretch is spun.
    private const long LongestSpin = 200;
    private const long LongestSleep = 50_000;

    private readonly Lock _lock = new();
    private readonly Queue<Seat> _free = new();
    private long _start = Clock.Now,
        _released;
    private bool _ended;

    /// <summary>Events given to publishers.</summary>
    public long Taken { get; private set; }

    /// <summary>Events that fell due while every publisher was busy.</summary>
    public long Queued { get; private set; }

    private bool IsOver =>
        stop.IsCancellationRequested || (limit is { } most && Clock.Now - _start > Clock.Microseconds(most));

    /// <summary>Null once there is nothing left.</summary>
    public ValueTask<Turn?> NextAsync(Seat seat)
    {
        lock (_lock)
        {
            if (IsOver || Taken == count)
            {
                return default;
            }

            if (rate is null || Taken < _released)
            {
                return new(Take());
            }

            if (_ended)
            {
                return default;
            }

            _free.Enqueue(seat);
            return seat.WaitAsync();
        }
    }

    /// <summary>Keeps time on a thread of its own, which also sends the request when a publisher is free.</summary>
    public Task RunAsync() =>
        rate is { } perSecond
            ? Task.Factory.StartNew(
                () => Pace(perSecond),
                CancellationToken.None,
                TaskCreationOptions.LongRunning,
                TaskScheduler.Default
            )
            : Task.CompletedTask;

    private void Pace(double perSecond)
    {
        // Spinning takes at most a tenth of a core from the readers.
        var (spin, lag) = (Math.Min(LongestSpin, (long)(100_000 / perSecond)), measurements.Lag.Here);
        _start = Clock.Now;
        while (_released < count && WaitUntil(DueAt(_released), spin))
        {
            if (_start >= measurements.From)
            {
                lag.Add(Clock.Now - DueAt(_released));
            }

            Release();
        }

        lock (_lock)
        {
            _ended = true;
        }

        while (_free.TryDequeue(out var seat))
        {
            seat.Give(null);
        }
    }

    private bool WaitUntil(long due, long spin)
    {
        while (!IsOver && due - Clock.Now is > 0 and var left)
        {
            if (left > spin)
            {
                Clock.Sleep(Math.Min(left - spin, LongestSleep));
            }
        }

        return !IsOver;
    }

    private void Release()
    {
        Seat? seat;
        Turn turn;
        lock (_lock)
        {
            _released++;
            if (!_free.TryDequeue(out seat))
            {
                Queued++;
                return;
            }

            turn = Take();
        }

        seat.Give(turn);
    }

    private Turn Take() => new(Taken, DueAt(Taken++));

    private long DueAt(long number) => rate is { } perSecond ? _start + (long)(number * 1e6 / perSecond) : Clock.Now;

    /// <summary>Where one publisher waits. It is used again for every event, and resumes the publisher on the giver's thread.</summary>
    internal sealed class Seat : IValueTaskSource<Turn?>
    {
        private ManualResetValueTaskSourceCore<Turn?> _source;

        public ValueTask<Turn?> WaitAsync()
        {
            _source.Reset();
            return new(this, _source.Version);
        }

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
}
