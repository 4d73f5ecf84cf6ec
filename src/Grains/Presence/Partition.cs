using Microsoft.Extensions.Logging;
using Topics.Grains.Log;
using Topics.Grains.Tables;

namespace Topics.Grains.Presence;

/// <summary>
/// Who is on the topics of one partition. A change is made in memory at once, and its rows are added to the table. If
/// they are never saved, this object is thrown away, and gateways repeat the reports that were not acknowledged. Only
/// its grain may call it.
/// </summary>
internal sealed class Partition : ITableContent
{
    // After a load, a user who has come back may be in a report that is still being retried.
    private static readonly TimeSpan TimeForRetries = TimeSpan.FromSeconds(5);

    private readonly TimeProvider _time;
    private readonly KnownGateways _gateways;
    private readonly PresenceLog _log;
    private readonly Dictionary<string, SortedByName<Seat>> _topics = [];

    // A seat whose user came back stays in here until its time, and is then ignored.
    private readonly PriorityQueue<Seat, long> _leaving = new();
    private PresenceRules? _rules;

    public Partition(StoredTable table, Row[] rows, IGrainFactory grains, TimeProvider time, ILogger logger)
    {
        Table = table;
        Changes = new ChangeLog<MemberChange>(time);
        _time = time;
        _gateways = new KnownGateways(time);
        _log = new PresenceLog(table, grains, logger);
        foreach (var row in rows.OrderBy(row => row.Key, StringComparer.Ordinal))
        {
            Load(row);
        }
    }

    public StoredTable Table { get; }

    public ChangeLog<MemberChange> Changes { get; }

    private IEnumerable<Seat> AllSeats => _topics.Values.SelectMany(seats => seats.After(""));

    /// <summary>Whether all of the gateway's acknowledged reports are here.</summary>
    public bool Knows(GatewayIdentity gateway) => _gateways.LastNumberOf(gateway.Id) >= gateway.Stored;

    /// <summary>Takes a gateway's rules and its sign of life, and gives up on others that have been silent.</summary>
    public void Hear(GatewayIdentity gateway)
    {
        var isFirstCall = _rules is null;
        _rules = gateway.Rules;
        if (isFirstCall)
        {
            RestartGraces();
        }

        _gateways.Hear(gateway.Id);
        foreach (var silent in _gateways.SilentFor(_rules.Silence))
        {
            GiveUpOn(silent);
        }
    }

    /// <summary>
    /// Call <see cref="Hear"/> first. Returns false if it had no room for the new members, who must be reported again.
    /// </summary>
    public bool Apply(long gateway, long number, MemberChange[] changes)
    {
        if (number <= _gateways.LastNumberOf(gateway))
        {
            return true;
        }

        // First, so that no stored seat names a gateway that has no row and could never be given up on.
        Table.Add(_gateways.Record(gateway, number));
        var hasRoom = !Table.IsStoreFull && (_rules!.Log is null || !_log.IsFull);
        var tookAll = true;
        foreach (var (topic, user, info) in changes)
        {
            var seat = _topics.GetValueOrDefault(topic)?.Find(user);
            if (info is null)
            {
                Depart(seat, gateway);
            }
            else if (seat is not null)
            {
                Return(seat, gateway, info);
            }
            else if (hasRoom)
            {
                Join(new Seat(topic, user) { Info = info, Gateways = [gateway] });
            }
            else
            {
                tookAll = false;
            }
        }

        return tookAll;
    }

    /// <summary>
    /// Lets the users leave whose grace is over, and starts to save and log all changes. Returns the time until the
    /// next grace is over, if one is running.
    /// </summary>
    public TimeSpan? Advance()
    {
        var now = _time.GetTimestamp();
        while (_leaving.TryPeek(out var seat, out var due) && due <= now)
        {
            _leaving.Dequeue();
            if (seat.LeavesAt == due)
            {
                Leave(seat);
            }
        }

        Table.SaveSoon();
        if (_rules?.Log is { } topic)
        {
            _log.PublishSoon(topic);
        }

        return _leaving.TryPeek(out _, out var next) ? _time.GetElapsedTime(now, next) : null;
    }

    public MemberPage List(string topic, string after, int count)
    {
        if (!_topics.TryGetValue(topic, out var seats))
        {
            return new MemberPage(Count: 0, [], Changes.Id);
        }

        var members = seats.After(after).Take(count).Select(seat => new Member(seat.User, seat.Info));
        return new MemberPage(seats.Count, [.. members], Changes.Id);
    }

    public void Dispose() => Changes.Wake();

    private void Load(Row row)
    {
        if (row.Key.StartsWith(Seat.RowPrefix, StringComparison.Ordinal))
        {
            Add(Seat.FromRow(row));
        }
        else if (row.Key.StartsWith(KnownGateways.RowPrefix, StringComparison.Ordinal))
        {
            _gateways.Load(row);
        }
        else if (row.Key.StartsWith(PresenceLog.RowPrefix, StringComparison.Ordinal))
        {
            _log.Load(row);
        }
    }

    // Returns how many members the topic now has.
    private int Add(Seat seat)
    {
        if (!_topics.TryGetValue(seat.Topic, out var seats))
        {
            seats = new SortedByName<Seat>();
            _topics[seat.Topic] = seats;
        }

        seats.Set(seat.User, seat);
        return seats.Count;
    }

    private void RestartGraces()
    {
        foreach (var seat in AllSeats.Where(seat => seat.Gateways.Length == 0))
        {
            LeaveAfter(seat, _rules!.Grace + TimeForRetries);
        }
    }

    private void Join(Seat seat)
    {
        var members = Add(seat);
        Changes.Add(new MemberChange(seat.Topic, seat.User, seat.Info));
        SaveAndLog(seat.ToRow(), "join", seat, members);
    }

    private void Return(Seat seat, long gateway, string info)
    {
        if (seat.Info != info)
        {
            seat.Info = info;
            Changes.Add(new MemberChange(seat.Topic, seat.User, info));
        }

        if (!seat.Gateways.Contains(gateway))
        {
            seat.Gateways = [.. seat.Gateways, gateway];
        }

        seat.LeavesAt = null;
        Table.Add(seat.ToRow());
    }

    private void Depart(Seat? seat, long gateway)
    {
        if (seat is null || !seat.Gateways.Contains(gateway))
        {
            return;
        }

        seat.Gateways = Array.FindAll(seat.Gateways, other => other != gateway);
        Table.Add(seat.ToRow());
        if (seat.Gateways.Length == 0)
        {
            LeaveAfter(seat, _rules!.Grace);
        }
    }

    private void GiveUpOn(long gateway)
    {
        // The number goes back first, so that a gateway which returns finds out even if the rest is never saved.
        Table.Add(_gateways.Record(gateway, number: 0));
        foreach (var seat in AllSeats)
        {
            Depart(seat, gateway);
        }

        Table.Add(_gateways.Remove(gateway));
    }

    private void LeaveAfter(Seat seat, TimeSpan grace)
    {
        seat.LeavesAt = _time.GetTimestamp() + (long)(grace.TotalSeconds * _time.TimestampFrequency);
        _leaving.Enqueue(seat, seat.LeavesAt.Value);
    }

    private void Leave(Seat seat)
    {
        seat.LeavesAt = null;
        var seats = _topics[seat.Topic];
        seats.Remove(seat.User);
        if (seats.Count == 0)
        {
            _topics.Remove(seat.Topic);
        }

        Changes.Add(new MemberChange(seat.Topic, seat.User, Info: null));
        SaveAndLog(seat.ToRemoval(), "leave", seat, seats.Count);
    }

    private void SaveAndLog(Row row, string name, Seat seat, int members)
    {
        if (_rules!.Log is null)
        {
            Table.Add(row);
        }
        else
        {
            Table.Add(row, _log.Add(name, seat, members));
        }
    }
}
