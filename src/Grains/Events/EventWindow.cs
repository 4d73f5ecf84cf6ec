namespace Topics.Grains.Events;

/// <summary>
/// Events of one topic, or things made from them, by sequence number. The first in is the first out. Not thread-safe.
/// </summary>
internal sealed class EventWindow<T>(MemoryBudget budget, Action<T>? onDropped = null)
    where T : class
{
    // A window that a burst has grown past this gives its tables back once it is empty.
    private const int IdleCapacity = 256;

    // Made for the first item, since the windows of a quiet topic never have one.
    private Tables? _tables;

    public long Weight { get; private set; }

    public T? Find(long sequence) => _tables?.Items.GetValueOrDefault(sequence);

    public void Add(long sequence, T item, int weight)
    {
        var (items, order) = _tables ??= new Tables([], new());
        if (!items.TryAdd(sequence, item))
        {
            onDropped?.Invoke(items[sequence]);
            items[sequence] = item;
            return;
        }

        order.Enqueue((sequence, weight));
        Weight += weight;
        budget.Add(weight);
    }

    public void Clear() => Shrink(limit: 0);

    /// <summary>Drops the oldest until the weight is within the limit, but none above the sequence number.</summary>
    public void Shrink(long limit, long throughSequence = long.MaxValue)
    {
        if (Weight <= limit)
        {
            return;
        }

        var (items, order) = _tables!.Value;
        var weightBefore = Weight;
        while (Weight > limit && order.Peek().Sequence <= throughSequence)
        {
            var oldest = order.Dequeue();
            items.Remove(oldest.Sequence, out var dropped);
            onDropped?.Invoke(dropped!);
            Weight -= oldest.Weight;
        }

        budget.Add(Weight - weightBefore);
        if (order.Count == 0 && order.Capacity > IdleCapacity)
        {
            _tables = null;
        }
    }

    private readonly record struct Tables(Dictionary<long, T> Items, Queue<(long Sequence, int Weight)> Order);
}
