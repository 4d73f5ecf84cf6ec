using Orleans.Streams;
using Topics.Gateway.Framing;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Names;

namespace Topics.Gateway.Feeds;

/// <summary>The store went back in time when the feed stood at <c>From</c> and had that <c>Version</c>.</summary>
internal sealed record Rewind(Gap Gap, Position From, int Version);

/// <summary>
/// A gateway's one subscription to a topic, and the frames that its connections share. A frame stays until the slowest
/// cursor has passed it, within a bound; a cursor that falls behind that is served from the topic grain.
/// It calls <c>untidy</c> when it is left with frames or without readers, so that a quiet feed need never be looked at.
/// </summary>
internal sealed class Feed(TopicName topic, MemoryBudget budget, TimeProvider time, Action untidy)
    : IAsyncObserver<Page>,
        ICountsStreams
{
    // Holds a whole batch of the default size, so a reader that keeps up gets it whatever the retention.
    private const int LiveBytes = 48 << 20;
    private const int ReplayedBytes = 16 << 20;

    private readonly Lock _lock = new();
    private readonly EventWindow<Frame> _live = new(budget);
    private readonly HashSet<Cursor> _cursors = [];
    private EventWindow<Frame>? _replayed;
    private FanOut? _fanOut;
    private Cursor[]? _snapshot;
    private Position _tip;
    private int _version;
    private bool _closed;

    public TopicName Topic => topic;

    public long Digest { get; } = EventIds.Digest(topic);

    /// <summary>Changes with every page.</summary>
    public int Version => Volatile.Read(ref _version);

    /// <summary>The subscription could not be renewed, so the feed may be deaf.</summary>
    public bool Failed { get; private set; }

    public Rewind? Rewind { get; private set; }

    public bool IsEmpty => _cursors.Count == 0;

    public int Streams => Cursors.Count(cursor => cursor.Reader.IsStream);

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

    public Cursor Add(IFeedReader reader)
    {
        lock (_lock)
        {
            var cursor = new Cursor(this, reader) { Position = _tip };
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

    /// <summary>The frame after a position if it is here. Otherwise <paramref name="upToDateAt"/> is the version, if nothing follows.</summary>
    public Frame? After(Position position, out int? upToDateAt)
    {
        lock (_lock)
        {
            upToDateAt = position == _tip ? _version : null;
            return upToDateAt is not null ? null
                : _live.Find(position.Sequence + 1) is { } live && live.Event.Previous == position ? live
                : _replayed?.Find(position.Sequence + 1) is { } replayed && replayed.Event.Previous == position
                    ? replayed
                : null;
        }
    }

    public void AddReplayed(TopicEvent[] events)
    {
        lock (_lock)
        {
            (_replayed ??= new(budget)).Shrink(budget.IsHalfSpent ? 0 : ReplayedBytes);
            Add(_replayed, events);
        }

        ReportIfUntidy();
    }

    public Task OnNextAsync(Page item, StreamSequenceToken? token = null)
    {
        lock (_lock)
        {
            // After a gap the frames may be of a history that the store has lost.
            _live.Shrink(item.Gap is not null || budget.IsSpent ? 0 : LiveBytes);
            _replayed?.Shrink(item.Gap is null ? long.MaxValue : 0);
            Add(_live, item.Events);
            Rewind = item.Gap is { Expired: false } gap ? new(gap, _tip, _version) : Rewind;
            _tip = item.End;
            _version++;
            (_fanOut ??= new(this, time)).Request();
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
            var slowest = long.MaxValue;
            foreach (var cursor in _cursors)
            {
                slowest = Math.Min(slowest, cursor.Position.Sequence);
            }

            _live.Shrink(0, slowest);
        }

        ReportIfUntidy();
    }

    /// <summary>Called now and then. When memory is short, a reader that has stalled loses its claim on frames to those that have not.</summary>
    public void Tidy()
    {
        lock (_lock)
        {
            var slowest = long.MaxValue;
            foreach (var cursor in _cursors)
            {
                var sequence = cursor.Position.Sequence;
                slowest =
                    budget.IsHalfSpent && cursor.LastSeenBehindAt == sequence ? slowest : Math.Min(slowest, sequence);
                cursor.LastSeenBehindAt = sequence < _tip.Sequence ? sequence : -1;
            }

            _live.Shrink(0, slowest);
            if (slowest >= _tip.Sequence || budget.IsSpent)
            {
                _replayed?.Shrink(0);
                _replayed = null;
            }
        }

        ReportIfUntidy();
    }

    /// <summary>Gives the frames' memory back to the budget for good, and ends any reader that joined too late.</summary>
    public void Close()
    {
        lock (_lock)
        {
            _closed = true;
            _live.Shrink(0);
            _replayed?.Shrink(0);
        }

        Fail();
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
        if (!_closed && (IsEmpty || _live.Weight > 0 || _replayed is not null))
        {
            untidy();
        }
    }

    private void Add(EventWindow<Frame> window, TopicEvent[] events)
    {
        foreach (var item in _closed ? [] : events)
        {
            var frame = new Frame(topic, Digest, item);
            window.Add(item.Position.Sequence, frame, frame.Weight);
        }
    }
}
