namespace Topics.Grains.Events;

/// <summary>Bytes that the event windows of one silo or gateway may hold between them.</summary>
internal sealed class MemoryBudget(long limit)
{
    private long _used;

    public bool IsSpent => Volatile.Read(ref _used) > limit;

    /// <summary>Caches stop here, which keeps the other half for events that a live reader still needs.</summary>
    public bool IsHalfSpent => Volatile.Read(ref _used) > limit / 2;

    /// <summary>A sixteenth of the memory that the process may use, and at most 256 MiB.</summary>
    public static MemoryBudget ForProcess() =>
        new(Math.Min(256 << 20, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 16));

    public void Add(long bytes) => Interlocked.Add(ref _used, bytes);
}

/// <summary>Events of one topic, or things made from them, by sequence number. The first in is the first out. Not thread-safe.</summary>
internal sealed class EventWindow<T>(MemoryBudget budget)
    where T : class
{
    private readonly Dictionary<long, T> _items = [];
    private readonly Queue<(long Sequence, int Weight)> _order = new();

    public long Weight { get; private set; }

    public T? Find(long sequence) => _items.GetValueOrDefault(sequence);

    public void Add(long sequence, T item, int weight)
    {
        if (_items.TryAdd(sequence, item))
        {
            _order.Enqueue((sequence, weight));
            Weight += weight;
            budget.Add(weight);
        }
        else
        {
            _items[sequence] = item;
        }
    }

    /// <summary>Drops the oldest until the weight is within the limit, but stops at a sequence number above the one given.</summary>
    public void Shrink(long limit, long throughSequence = long.MaxValue)
    {
        var before = Weight;
        while (Weight > limit && _order.TryPeek(out var oldest) && oldest.Sequence <= throughSequence)
        {
            _items.Remove(_order.Dequeue().Sequence);
            Weight -= oldest.Weight;
        }

        budget.Add(Weight - before);
        if (_order.Count == 0 && _order.Capacity > 256)
        {
            _items.TrimExcess();
            _order.TrimExcess();
        }
    }
}
