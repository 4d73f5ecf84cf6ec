using Topics.Bench.Checking;
using Topics.Bench.Reporting;

namespace Topics.Bench.Load;

/// <summary>A load test from start to end: connect, hold, warm up, measure, and wait for the last deliveries.</summary>
internal sealed class Run : IDisposable
{
    // Below the listen backlog of most servers, beyond which a connection waits a second to try again.
    private const int ConnectingAtOnce = 128;
    private const int MostFailedPublishes = 1_000_000;
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(50);

    private readonly CancellationToken _interrupted;
    private readonly CancellationTokenSource _stop,
        _end = new();
    private readonly Task?[] _streams;
    private Exception? _fatal;
    private long _cuts;

    public Run(Plan plan, CancellationToken interrupted)
    {
        var ledger = new Ledger(plan.Topics, plan.Publishers);
        (Plan, _interrupted, _stop, _streams) = (
            plan,
            interrupted,
            CancellationTokenSource.CreateLinkedTokenSource(interrupted),
            new Task[plan.Subscribers]
        );
        Subscribers =
        [
            .. Enumerable
                .Range(0, plan.Subscribers)
                .Select(number => new SimulatedSubscriber(number, plan, ledger, Measurements)),
        ];
        Publishers =
        [
            .. Enumerable
                .Range(0, plan.Publishers)
                .Select(number => new SimulatedPublisher(number, plan, ledger, Measurements)),
        ];
    }

    public Plan Plan { get; }

    public Measurements Measurements { get; } = new();

    public SimulatedSubscriber[] Subscribers { get; }

    public SimulatedPublisher[] Publishers { get; }

    /// <summary>The warm-up included.</summary>
    public long Acknowledged => Publishers.Sum(publisher => publisher.Acknowledged);

    /// <summary>The warm-up included.</summary>
    public long Received => Subscribers.Sum(subscriber => subscriber.Receipts.Received);

    /// <summary>Announces each phase by name as it begins.</summary>
    public async Task<Report> RunAsync(Action<string> begin)
    {
        Outcome outcome;
        try
        {
            outcome = await RunPhasesAsync(begin);
        }
        finally
        {
            await _end.CancelAsync();
            await Task.WhenAll(_streams.OfType<Task>());
        }

        if (_fatal is not null)
        {
            System.Runtime.ExceptionServices.ExceptionDispatchInfo.Throw(_fatal);
        }

        // Streams that never opened are owed nothing, since nothing is published until all have.
        Array.ForEach(Subscribers, subscriber => subscriber.Receipts.Close());
        return Report.Of(this, outcome);
    }

    public void Dispose() =>
        Array.ForEach<IDisposable>([.. Publishers, Measurements, _stop, _end], part => part.Dispose());

    private async Task<Outcome> RunPhasesAsync(Action<string> begin)
    {
        begin("Connecting");
        var started = Clock.Now;
        await GuardAsync(ConnectAsync());
        var connecting = Clock.Now - started;
        if (Plan.Hold > TimeSpan.Zero && !_stop.IsCancellationRequested)
        {
            begin("Holding");
            await Task.Delay(Plan.Hold, _stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        if (Plan.WarmUp > TimeSpan.Zero && !_stop.IsCancellationRequested)
        {
            begin("Warming up");
            await PublishAsync(new(Plan.Rate, long.MaxValue, Plan.WarmUp, Measurements, _stop.Token));
            await DrainAsync();
        }

        if (!_stop.IsCancellationRequested)
        {
            // Now, rather than in the middle of the measurement.
            GC.Collect();
            begin("Measuring");
        }

        var limit =
            Plan.Rate is { } rate ? TimeSpan.FromSeconds(Plan.EventCount!.Value / rate) + Plan.Timeout
            : Plan.Events is null ? Plan.Duration
            : (TimeSpan?)null;
        var processor = Environment.CpuUsage.TotalTime;
        Measurements.From = Clock.Now;
        var schedule = new Schedule(Plan.Rate, Plan.EventCount ?? long.MaxValue, limit, Measurements, _stop.Token);
        await PublishAsync(schedule);
        await DrainAsync();
        processor = Environment.CpuUsage.TotalTime - processor;

        // A repeat of the last event would come after the drain.
        await Task.Delay(Tick);
        return new(connecting, processor, schedule.Taken, schedule.Queued, _interrupted.IsCancellationRequested);
    }

    private async Task ConnectAsync()
    {
        var parallel = new ParallelOptions
        {
            MaxDegreeOfParallelism = ConnectingAtOnce,
            CancellationToken = _stop.Token,
        };
        await Parallel.ForEachAsync(Publishers, parallel, async (publisher, stop) => await publisher.OpenAsync(stop));
        await Parallel.ForAsync(0, Subscribers.Length, parallel, async (number, stop) =>
        {
            _streams[number] = GuardAsync(Subscribers[number].RunAsync(_end.Token));
            await Subscribers[number].Opened.WaitAsync(stop);
        });
    }

    private async Task PublishAsync(Schedule schedule)
    {
        var publishing = Task.WhenAll([
            .. Publishers.Select(publisher => GuardAsync(publisher.RunAsync(schedule))),
            schedule.RunAsync(),
        ]);
        var (started, cutsBefore) = (Clock.Now, _cuts);
        while (await Task.WhenAny(publishing, Task.Delay(Tick)) != publishing)
        {
            if (Plan.CutEvery is { } period)
            {
                for (
                    var due =
                        cutsBefore + ((double)(Clock.Now - started) * Subscribers.Length / Clock.Microseconds(period));
                    _cuts < due;
                    _cuts++
                )
                {
                    Subscribers[_cuts % Subscribers.Length].Cut();
                }
            }

            // A flat-out run of so many events has no end time, and must not go on for ever against a dead hub.
            var failed = Publishers.Sum(publisher => publisher.Failed);
            var silence = Clock.Now - Math.Max(started, Publishers.Max(publisher => publisher.AcknowledgedAt));
            if (
                failed > MostFailedPublishes
                || (Plan.Rate is null && failed > 0 && silence > Clock.Microseconds(Plan.Timeout))
            )
            {
                await _stop.CancelAsync();
            }
        }

        await publishing;
    }

    // Waits as long as events keep coming, so a hub that is only slow is not blamed for loss.
    private async Task DrainAsync()
    {
        var (received, since) = (Received, Clock.Now);
        while (
            _fatal is null
            && !Array.TrueForAll(Subscribers, subscriber => subscriber.Receipts.IsCaughtUp)
            && Clock.Now - since < Clock.Microseconds(Plan.Timeout)
        )
        {
            await Task.Delay(Tick);
            (received, since) = Received is var latest && latest != received ? (latest, Clock.Now) : (received, since);
        }
    }

    private async Task GuardAsync(Task work)
    {
        try
        {
            await work;
        }
        catch (OperationCanceledException) when (_stop.IsCancellationRequested)
        {
            // Interrupted, or stopped by an earlier error.
        }
        catch (Exception error)
        {
            Interlocked.CompareExchange(ref _fatal, error, null);
            await _stop.CancelAsync();
        }
    }
}

/// <summary>What only the run as a whole knows. The time to connect is in microseconds.</summary>
internal sealed record Outcome(long Connecting, TimeSpan Processor, long Attempted, long Queued, bool Interrupted);
