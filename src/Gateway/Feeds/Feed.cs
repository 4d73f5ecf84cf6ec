using Orleans.Streams;
using Topics.Gateway.Framing;
using Topics.Grains.Contracts;
using Topics.Grains.Events;

namespace Topics.Gateway.Feeds;

/// <summary>
/// The store went back in time under a feed. <c>From</c> and <c>Version</c> are where the feed then stood.
/// </summary>
internal sealed record Rewind(Gap Gap, Position From, int Version);

/// <summary>
/// A gateway's copy of part of a topic or journal: the frames that its readers share. A frame stays until the slowest
/// cursor has passed it, within a bound. A cursor that falls behind that is served from the topic grain.
/// </summary>
/// <remarks>
/// Any thread may call it. The lock guards the frames, the cursors and the tip. The properties are read without it.
/// </remarks>
/// <param name="source">The topic or journal.</param>
/// <param name="budget">Is charged with the frames.</param>
/// <param name="time">The clock.</param>
/// <param name="needsTidying">
/// Called when the feed is left with frames or without readers, so that a quiet feed need never be looked at.
/// </param>
internal sealed class Feed(Source source, MemoryBudget budget, TimeProvider time, Action needsTidying)
    : IAsyncObserver<Page>,
        ICountsStreams
{
    private readonly Lock _lock = new();
    private readonly FrameWindows _frames = new(budget);
    private readonly HashSet<Cursor> _cursors = [];
    private FanOut? _fanOut;
    private Cursor[]? _snapshot;
    private Position _tip;
    private int _version;
    private bool _closed;

    public Source Source => source;

    /// <summary>Changes whenever there is news for the readers.</summary>
    public int Version => Volatile.Read(ref _version);

    /// <summary>
    /// The grain pushes to it. A feed that has had only polls which did not wait is not subscribed.
    /// </summary>
    public bool IsSubscribed => _tip != Position.Unknown;

    /// <summary>The subscription could not be renewed, so the feed may be deaf.</summary>
    public bool Failed { get; private set; }

    public Rewind? Rewind { get; private set; }

    /// <summary>The topic's latest loss. It is set before any frame from after the loss is added.</summary>
    public Loss? Loss { get; private set; }

    public bool IsEmpty => _cursors.Count == 0;

    public bool HasOneReader => _cursors.Count == 1;

    /// <summary>A bundle counts once, however many of its parts read this feed.</summary>
    public int Streams => Cursors.Select(cursor => cursor.Reader).Distinct().Count(reader => reader.IsStream);

    public Cursor[] Cursors
    {
        get
        {
            lock (_lock)
            {
                return _snapshot ??= [.. _cursors];
            }
        }
    }

    public Cursor Add(IReader reader)
    {
        lock (_lock)
        {
            var cursor = new Cursor(this, reader, _tip);
            _cursors.Add(cursor);
            _snapshot = null;
            return cursor;
        }
    }

    public void Remove(Cursor cursor)
    {
        lock (_lock)
        {
            _cursors.Remove(cursor);
            _snapshot = null;
        }

        ReportIfUntidy();
    }

    /// <summary>The frame that follows a position, if it is here.</summary>
    /// <param name="position">The position.</param>
    /// <param name="upToDateVersion">The feed's version if nothing follows the position, and else null.</param>
    public Frame? After(Position position, out int? upToDateVersion)
    {
        lock (_lock)
        {
            // A page that was read may reach past what has been pushed.
            var frame = _frames.After(position);
            var isUpToDate = frame is null && position == _tip && IsSubscribed;
            upToDateVersion = isUpToDate ? _version : null;
            return frame;
        }
    }

    /// <summary>Takes note of a loss, if it is a new one, and wakes the readers to tell them.</summary>
    public void Learn(Loss? loss)
    {
        if (loss is null)
        {
            return;
        }

        lock (_lock)
        {
            if (TryLearn(loss))
            {
                Announce();
            }
        }
    }

    /// <summary>Takes a page that was read for a cursor that is behind.</summary>
    public void AddReplayed(Page page)
    {
        Learn(page.Loss);
        lock (_lock)
        {
            _frames.AddReplayed(ToFrames(page.Events));
        }

        ReportIfUntidy();
    }

    /// <summary>Takes a pushed page, which starts where the last one ended.</summary>
    public Task OnNextAsync(Page item, StreamSequenceToken? token = null)
    {
        lock (_lock)
        {
            TryLearn(item.Loss);
            if (item.Gap is not null)
            {
                _frames.DropAll();
            }

            if (item.Gap is { Expired: false })
            {
                Rewind = new Rewind(item.Gap, _tip, _version);
            }

            _frames.AddLive(ToFrames(item.Events));
            _tip = item.End;
            Announce();
        }

        return Task.CompletedTask;
    }

    public Task OnErrorAsync(Exception ex)
    {
        Fail();
        return Task.CompletedTask;
    }

    public void DropPassedFrames()
    {
        lock (_lock)
        {
            _frames.DropLive(SlowestSequence());
        }

        DropFramesIfShort();
        ReportIfUntidy();
    }

    /// <summary>
    /// A feed takes each page whatever the budget, or its readers would starve. So that many feeds cannot each keep
    /// one, a reader calls this before it waits. Frames that are dropped have to be read again, and pushed ones may
    /// have expired by then, so those go last.
    /// </summary>
    public void DropFramesIfShort()
    {
        if (!budget.IsSpent)
        {
            return;
        }

        lock (_lock)
        {
            _frames.DropReplayed();
            if (budget.IsOverdrawn)
            {
                _frames.DropAll();
            }
        }
    }

    /// <summary>Called now and then. Drops the frames that nobody needs, and notes which readers lag.</summary>
    public void Tidy()
    {
        lock (_lock)
        {
            var slowest = SlowestSequence();
            _frames.DropLive(slowest);
            if (slowest >= _tip.Sequence || budget.IsSpent)
            {
                _frames.DropReplayed();
            }

            foreach (var cursor in _cursors)
            {
                var sequence = cursor.Position.Sequence;
                cursor.LastLaggingSequence = sequence < _tip.Sequence ? sequence : null;
            }
        }

        ReportIfUntidy();
    }

    /// <summary>
    /// Gives the frames' memory back to the budget for good, and ends any reader that joined too late.
    /// </summary>
    public void Close()
    {
        lock (_lock)
        {
            _closed = true;
            _frames.DropAll();
        }

        Fail();
    }

    private bool TryLearn(Loss? loss)
    {
        if (loss is null || loss.Epoch <= Loss?.Epoch)
        {
            return false;
        }

        // The frames may be of events that the store has lost.
        _frames.DropAll();
        Loss = loss;
        return true;
    }

    private void Announce()
    {
        _version++;
        _fanOut ??= new FanOut(this, time);
        _fanOut.Request();
    }

    // When memory is short, a reader that has stalled loses its claim on frames.
    private long SlowestSequence()
    {
        var exceptStalled = budget.IsHalfSpent;
        var slowest = long.MaxValue;
        foreach (var cursor in _cursors)
        {
            var sequence = cursor.Position.Sequence;
            var hasStalled = cursor.LastLaggingSequence == sequence;
            if (!hasStalled || !exceptStalled)
            {
                slowest = Math.Min(slowest, sequence);
            }
        }

        return slowest;
    }

    private void Fail()
    {
        Failed = true;
        foreach (var cursor in Cursors)
        {
            cursor.Reader.End(Notice.Unavailable);
        }
    }

    private void ReportIfUntidy()
    {
        if (!_closed && (IsEmpty || !_frames.IsEmpty))
        {
            needsTidying();
        }
    }

    // A closed feed takes none, since nothing would give their memory back.
    private Frame[] ToFrames(TopicEvent[] events) =>
        _closed ? [] : Array.ConvertAll(events, item => new Frame(source, item, budget));
}
