namespace Topics.Bench.Load;

/// <summary>
/// Hands out events to whichever publisher is free. With a rate, event n is due n / rate seconds after the start
/// whatever the hub does, so a stall shows as latency and not as fewer samples. Without a rate, an event is due when a
/// publisher asks for it. Publishers ask from any thread, and one pacing thread releases events as they fall due.
/// </summary>
internal sealed class Schedule(
    double? rate,
    long? eventLimit,
    TimeSpan? timeLimit,
    Measurements measurements,
    CancellationToken stop
)
{
    // A sleep overshoots by about this much, so the last stretch of a wait is spent spinning.
    private const long LongestSpinMicroseconds = 200;

    // Spinning may take at most a tenth of a core from the subscribers.
    private const long MostSpinMicrosecondsPerSecond = 100_000;

    // Sleeps are short so that a stop is noticed soon.
    private const long LongestSleepMicroseconds = 50_000;

    private readonly long _eventLimit = eventLimit ?? long.MaxValue;

    // The pacing thread sets this again when it starts, before it releases any event.
    private long _startedAt = Clock.Now;

    // The lock guards the fields below and both counts. Only the pacing thread writes _released and _pacingEnded.
    private readonly Lock _lock = new();
    private readonly Queue<Seat> _waiting = new();
    private long _released;
    private bool _pacingEnded;

    /// <summary>The events that were given to publishers.</summary>
    public long Taken { get; private set; }

    /// <summary>The events that fell due while every publisher was busy.</summary>
    public long Queued { get; private set; }

    private bool IsOver =>
        stop.IsCancellationRequested || (timeLimit is { } limit && Clock.Now - _startedAt > Clock.Microseconds(limit));

    /// <summary>Waits until an event is due. Returns null once there are none left.</summary>
    public ValueTask<Turn?> NextAsync(Seat seat)
    {
        lock (_lock)
        {
            if (IsOver || Taken == _eventLimit)
            {
                return new ValueTask<Turn?>(result: null);
            }

            if (rate is null || Taken < _released)
            {
                return new ValueTask<Turn?>(Take());
            }

            if (_pacingEnded)
            {
                return new ValueTask<Turn?>(result: null);
            }

            _waiting.Enqueue(seat);
            return seat.WaitAsync();
        }
    }

    /// <summary>Runs the pacing thread, if there is a rate. It also sends the request of a waiting publisher.</summary>
    public Task PaceAsync()
    {
        if (rate is not { } perSecond)
        {
            return Task.CompletedTask;
        }

        return Task.Factory.StartNew(
            () => Pace(perSecond),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );
    }

    private void Pace(double perSecond)
    {
        var spin = Math.Min(LongestSpinMicroseconds, (long)(MostSpinMicrosecondsPerSecond / perSecond));
        var lag = measurements.Lag.OnThisThread;
        _startedAt = Clock.Now;
        var isMeasured = _startedAt >= measurements.StartedAt;
        while (_released < _eventLimit)
        {
            var due = DueAt(_released);
            WaitUntil(due, spin);
            if (IsOver)
            {
                break;
            }

            if (isMeasured)
            {
                lag.Add(Clock.Now - due);
            }

            Release();
        }

        DismissWaitingPublishers();
    }

    /// <summary>Returns early if the schedule is over.</summary>
    private void WaitUntil(long due, long spin)
    {
        while (!IsOver)
        {
            var left = due - Clock.Now;
            if (left <= 0)
            {
                return;
            }

            if (left > spin)
            {
                Clock.Sleep(Math.Min(left - spin, LongestSleepMicroseconds));
            }
        }
    }

    private void Release()
    {
        Seat seat;
        Turn turn;
        lock (_lock)
        {
            _released++;
            if (_waiting.Count == 0)
            {
                Queued++;
                return;
            }

            seat = _waiting.Dequeue();
            turn = Take();
        }

        // The publisher goes on inside this call, so the lock must not be held.
        seat.Give(turn);
    }

    private void DismissWaitingPublishers()
    {
        lock (_lock)
        {
            _pacingEnded = true;
        }

        // No publisher joins the queue from now on, so it needs no lock.
        while (_waiting.TryDequeue(out var seat))
        {
            seat.Give(null);
        }
    }

    private Turn Take()
    {
        var turn = new Turn(Taken, DueAt(Taken));
        Taken++;
        return turn;
    }

    private long DueAt(long number)
    {
        if (rate is not { } perSecond)
        {
            return Clock.Now;
        }

        return _startedAt + (long)(number * Clock.MicrosecondsPerSecond / perSecond);
    }
}
