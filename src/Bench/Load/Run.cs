using System.Runtime.ExceptionServices;
using Topics.Bench.Checking;

namespace Topics.Bench.Load;

/// <summary>
/// A load test from start to end: connect, hold, warm up, measure, and wait for the last deliveries. Its publishers
/// and subscribers run concurrently. Any thread may read the counts meanwhile, to show progress.
/// </summary>
internal sealed class Run : IDisposable
{
    // This fits the listen backlog of most servers. A connection that does not fit waits a second to try again.
    private const int ConnectingAtOnce = 128;

    // The ledger remembers every failed publish, so their number needs a bound.
    private const int MostFailedPublishes = 1_000_000;

    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(50);

    private readonly CancellationToken _interrupted;

    // Stopping ends connecting and publishing. Streams end later, so that events on their way can still arrive.
    private readonly CancellationTokenSource _stop;
    private readonly CancellationTokenSource _endStreams = new();

    // A subscriber that was never started has no task.
    private readonly Task?[] _subscriberTasks;

    // Any publisher's or subscriber's thread may set this, and the first one wins.
    private Exception? _fatalError;
    private long _cuts;

    public Run(Plan plan, CancellationToken interrupted)
    {
        Plan = plan;
        _interrupted = interrupted;
        _stop = CancellationTokenSource.CreateLinkedTokenSource(interrupted);
        _subscriberTasks = new Task[plan.Subscribers];

        var ledger = new Ledger(plan.Topics, plan.Publishers);
        Subscribers = new SimulatedSubscriber[plan.Subscribers];
        for (var number = 0; number < Subscribers.Length; number++)
        {
            Subscribers[number] = new SimulatedSubscriber(number, plan, ledger, Measurements);
        }

        Publishers = new SimulatedPublisher[plan.Publishers];
        for (var number = 0; number < Publishers.Length; number++)
        {
            Publishers[number] = new SimulatedPublisher(number, plan, ledger, Measurements);
        }
    }

    public Plan Plan { get; }

    public Measurements Measurements { get; } = new();

    public SimulatedSubscriber[] Subscribers { get; }

    public SimulatedPublisher[] Publishers { get; }

    /// <summary>The publishes that succeeded, including those of the warm-up.</summary>
    public long Acknowledged => Publishers.Sum(publisher => publisher.Acknowledged);

    /// <summary>The publishes that failed, including those of the warm-up.</summary>
    public long FailedPublishes => Publishers.Sum(publisher => publisher.Failed);

    /// <summary>The deliveries so far, including those of the warm-up.</summary>
    public long Received => Subscribers.Sum(subscriber => subscriber.Inbox.Received);

    private bool IsStopping => _stop.IsCancellationRequested;

    private bool IsCaughtUp => Array.TrueForAll(Subscribers, subscriber => subscriber.Inbox.IsCaughtUp);

    /// <summary>Runs the test once, and announces each phase by name as it begins.</summary>
    public async Task<RunFigures> RunAsync(Action<string> announce)
    {
        RunFigures figures;
        try
        {
            figures = await RunPhasesAsync(announce);
        }
        finally
        {
            await _endStreams.CancelAsync();
            await Task.WhenAll(_subscriberTasks.OfType<Task>());
        }

        if (_fatalError is not null)
        {
            ExceptionDispatchInfo.Throw(_fatalError);
        }

        // A subscriber that never connected is owed nothing, because nothing is published until all have connected.
        foreach (var subscriber in Subscribers)
        {
            subscriber.Inbox.Close();
        }

        return figures;
    }

    public void Dispose()
    {
        foreach (var publisher in Publishers)
        {
            publisher.Dispose();
        }

        Measurements.Dispose();
        _stop.Dispose();
        _endStreams.Dispose();
    }

    private async Task<RunFigures> RunPhasesAsync(Action<string> announce)
    {
        announce("Connecting");
        var startedAt = Clock.Now;
        await StopOnErrorAsync(ConnectAsync());
        var connectSeconds = Clock.Seconds(Clock.Now - startedAt);

        if (Plan.Hold > TimeSpan.Zero && !IsStopping)
        {
            announce("Holding");
            await Task.Delay(Plan.Hold, _stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        if (Plan.WarmUp > TimeSpan.Zero && !IsStopping)
        {
            announce("Warming up");
            await PublishAsync(new Schedule(Plan.Rate, eventLimit: null, Plan.WarmUp, Measurements, _stop.Token));
            await WaitForDeliveriesAsync();
        }

        if (!IsStopping)
        {
            // Collecting now makes a pause in the middle of the measurement less likely.
            GC.Collect();
            announce("Measuring");
        }

        var figures = await MeasureAsync(connectSeconds);

        // A repeat of the last event would come after every subscriber has caught up, so give it time to arrive.
        announce("Finishing");
        await Task.Delay(Tick);
        return figures;
    }

    private async Task ConnectAsync()
    {
        var parallel = new ParallelOptions
        {
            MaxDegreeOfParallelism = ConnectingAtOnce,
            CancellationToken = _stop.Token,
        };
        await Parallel.ForEachAsync(Publishers, parallel, async (publisher, stop) => await publisher.OpenAsync(stop));
        await Parallel.ForAsync(0, Subscribers.Length, parallel, StartSubscriberAsync);
    }

    private async ValueTask StartSubscriberAsync(int number, CancellationToken stop)
    {
        var subscriber = Subscribers[number];
        _subscriberTasks[number] = StopOnErrorAsync(subscriber.RunAsync(_endStreams.Token));
        await subscriber.Opened.WaitAsync(stop);
    }

    private async Task<RunFigures> MeasureAsync(double connectSeconds)
    {
        var processorTimeBefore = Environment.CpuUsage.TotalTime;
        Measurements.StartedAt = Clock.Now;
        var schedule = new Schedule(Plan.Rate, Plan.EventsToMeasure, Plan.TimeLimit, Measurements, _stop.Token);
        await PublishAsync(schedule);
        await WaitForDeliveriesAsync();
        var processorTime = Environment.CpuUsage.TotalTime - processorTimeBefore;
        return new RunFigures(
            connectSeconds,
            processorTime,
            schedule.Taken,
            schedule.Queued,
            _interrupted.IsCancellationRequested
        );
    }

    private async Task PublishAsync(Schedule schedule)
    {
        var publishing = Task.WhenAll([
            .. Publishers.Select(publisher => StopOnErrorAsync(publisher.RunAsync(schedule))),
            schedule.PaceAsync(),
        ]);
        var startedAt = Clock.Now;
        var cutsBefore = _cuts;
        while (await Task.WhenAny(publishing, Task.Delay(Tick)) != publishing)
        {
            CutStreamsThatAreDue(startedAt, cutsBefore);
            if (ShouldGiveUp(startedAt))
            {
                await _stop.CancelAsync();
            }
        }

        await publishing;
    }

    // Streams are cut in turn and evenly over the period, so that they do not all reconnect together.
    private void CutStreamsThatAreDue(long startedAt, long cutsBefore)
    {
        if (Plan.CutEvery is not { } period)
        {
            return;
        }

        double elapsed = Clock.Now - startedAt;
        var cutsDue = cutsBefore + (elapsed * Subscribers.Length / Clock.Microseconds(period));
        while (_cuts < cutsDue)
        {
            Subscribers[_cuts % Subscribers.Length].Cut();
            _cuts++;
        }
    }

    private bool ShouldGiveUp(long startedAt)
    {
        var failed = FailedPublishes;
        if (failed > MostFailedPublishes)
        {
            return true;
        }

        // A flat-out run of a number of events has no end time, and must not go on for ever against a dead hub.
        var lastSuccessAt = Math.Max(startedAt, Publishers.Max(publisher => publisher.LastAcknowledgedAt));
        return Plan.Rate is null && failed > 0 && Clock.Now - lastSuccessAt > Clock.Microseconds(Plan.Timeout);
    }

    // The wait lasts as long as events keep coming, so a hub that is only slow is not blamed for loss.
    private async Task WaitForDeliveriesAsync()
    {
        var receivedBefore = Received;
        var lastProgressAt = Clock.Now;
        while (_fatalError is null && !IsCaughtUp && Clock.Now - lastProgressAt < Clock.Microseconds(Plan.Timeout))
        {
            await Task.Delay(Tick);
            var received = Received;
            if (received != receivedBefore)
            {
                receivedBefore = received;
                lastProgressAt = Clock.Now;
            }
        }
    }

    /// <summary>If the work fails, stops the run and keeps the error for <see cref="RunAsync"/> to throw.</summary>
    private async Task StopOnErrorAsync(Task work)
    {
        try
        {
            await work;
        }
        catch (OperationCanceledException) when (IsStopping)
        {
            // The user interrupted the run, or an earlier error stopped it.
        }
        catch (Exception error)
        {
            Interlocked.CompareExchange(ref _fatalError, error, null);
            await _stop.CancelAsync();
        }
    }
}
