using System.Numerics;
using System.Runtime.CompilerServices;

namespace Topics.Bench.Checking;

/// <summary>Checks what one subscriber receives against the ledger, in memory that does not grow with the run.</summary>
internal sealed class Receipts(Ledger ledger, int topic)
{
    // An event whose hole has been forgotten counts as lost and repeated instead of late. The run fails either way.
    private const int MostHoles = 256;

    private readonly int _firstLane = ledger.Lane(topic, 0);
    private readonly uint[] _next = new uint[ledger.Publishers];
    private readonly List<Hole> _holes = [];

    // For each publisher, whether a topics.gap has come since its last event.
    private bool[]? _warned;

    public int Topic => topic;

    /// <summary>Distinct events.</summary>
    public long Received { get; private set; }

    public long Lost { get; private set; }

    public long LostInGaps { get; private set; }

    public long Gaps { get; private set; }

    public long Repeated { get; private set; }

    public long OutOfOrder { get; private set; }

    public long Damaged { get; private set; }

    /// <summary>A digest of which events came.</summary>
    public ulong Contents { get; private set; }

    /// <summary>A digest of the order in which they came.</summary>
    public ulong Order { get; private set; }

    /// <summary>Whether every publisher's newest acknowledged event has come.</summary>
    public bool IsCaughtUp
    {
        get
        {
            var publisher = 0;
            while (publisher < _next.Length && _next[publisher] >= ledger.Acknowledged(_firstLane + publisher))
            {
                publisher++;
            }

            return publisher == _next.Length;
        }
    }

    /// <summary>Counts the subscribers that got the same events as others on their topic, but not in the order that most did.</summary>
    public static int CountDissenters(IEnumerable<Receipts> all) =>
        all.GroupBy(receipts => (receipts.Topic, receipts.Contents))
            .Sum(alike => alike.Count() - alike.CountBy(receipts => receipts.Order).Max(order => order.Value));

    /// <summary>True if the event is this subscriber's and new to it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Add(Stamp stamp)
    {
        var publisher = stamp.Lane - _firstLane;
        if ((uint)publisher >= _next.Length || stamp.Sequence >= ledger.Sent(stamp.Lane))
        {
            Damaged++;
            return false;
        }

        if (stamp.Sequence >= _next[publisher])
        {
            SkipTo(publisher, stamp.Sequence);
            _next[publisher] = stamp.Sequence + 1;
            _warned?[publisher] = false;
        }
        else if (!TryFill(stamp.Lane, stamp.Sequence))
        {
            Repeated++;
            return false;
        }

        var mixed = ((((ulong)publisher << 32) | stamp.Sequence) + 1) * 0x9E3779B97F4A7C15;
        mixed ^= mixed >> 29;
        Contents += mixed * 0xBF58476D1CE4E5B9;
        Order = (BitOperations.RotateLeft(Order, 23) ^ mixed) * 0x94D049BB133111EB;
        Received++;
        return true;
    }

    public void AddDamaged() => Damaged++;

    public void AddGap()
    {
        Gaps++;
        Array.Fill(_warned ??= new bool[_next.Length], true);
    }

    /// <summary>Nothing more will come, so what is still owed is lost.</summary>
    public void Close()
    {
        for (var publisher = 0; publisher < _next.Length; publisher++)
        {
            SkipTo(publisher, ledger.Acknowledged(_firstLane + publisher));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void SkipTo(int publisher, uint sequence)
    {
        if (sequence > _next[publisher])
        {
            var hole = new Hole(_firstLane + publisher, _next[publisher], sequence, _warned?[publisher] == true);
            CountLoss(hole, ledger.Owed(hole.Lane, hole.From, hole.To));
            Remember(hole);
        }
    }

    private bool TryFill(int lane, uint sequence)
    {
        var index = _holes.FindLastIndex(hole => hole.Lane == lane && hole.From <= sequence && sequence < hole.To);
        if (index < 0)
        {
            return false;
        }

        var (filled, owed) = (_holes[index], ledger.Owed(lane, sequence, sequence + 1));
        _holes.RemoveAt(index);
        Remember(filled with { To = sequence });
        Remember(filled with { From = sequence + 1 });
        CountLoss(filled, -owed);
        OutOfOrder += owed;
        return true;
    }

    private void CountLoss(Hole hole, long events)
    {
        Lost += hole.Announced ? 0 : events;
        LostInGaps += hole.Announced ? events : 0;
    }

    private void Remember(Hole hole)
    {
        if (hole.From < hole.To)
        {
            _holes.Add(hole);
            _holes.RemoveRange(0, Math.Max(0, _holes.Count - MostHoles));
        }
    }

    private readonly record struct Hole(int Lane, uint From, uint To, bool Announced);
}
