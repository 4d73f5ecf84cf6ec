namespace Topics.Bench.Checking;

/// <summary>What was published on each lane, and so what subscribers are owed. Only a lane's own publisher writes to it.</summary>
internal sealed class Ledger(int topics, int publishers)
{
    private readonly uint[] _sent = new uint[topics * publishers],
        _acknowledged = new uint[topics * publishers];
    private readonly Dictionary<int, List<uint>> _unconfirmed = [];

    public int Publishers => publishers;

    public int Lane(int topic, int publisher) => (topic * publishers) + publisher;

    /// <summary>Numbers the lane's next event.</summary>
    public uint Send(int lane) => _sent[lane]++;

    public uint Sent(int lane) => Volatile.Read(ref _sent[lane]);

    public void Acknowledge(Stamp stamp) => _acknowledged[stamp.Lane] = stamp.Sequence + 1;

    /// <summary>One past the newest acknowledged event.</summary>
    public uint Acknowledged(int lane) => Volatile.Read(ref _acknowledged[lane]);

    /// <summary>A publish that failed may still have been stored, so the event may arrive at any time or never.</summary>
    public void Doubt(Stamp stamp)
    {
        lock (_unconfirmed)
        {
            _unconfirmed.TryAdd(stamp.Lane, []);
            _unconfirmed[stamp.Lane].Add(stamp.Sequence);
        }
    }

    /// <summary>How many events were acknowledged from the first number up to, but not including, the second.</summary>
    public long Owed(int lane, uint from, uint to)
    {
        lock (_unconfirmed)
        {
            return to <= from
                ? 0
                : to
                    - from
                    - (_unconfirmed.TryGetValue(lane, out var doubted) ? Rank(doubted, to) - Rank(doubted, from) : 0L);
        }
    }

    private static int Rank(List<uint> sorted, uint sequence) =>
        sorted.BinarySearch(sequence) is var index && index < 0 ? ~index : index;
}
