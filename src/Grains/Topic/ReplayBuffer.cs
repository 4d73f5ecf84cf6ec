using Topics.Grains.Events;

namespace Topics.Grains.Topic;

/// <summary>The events of a topic that are in memory: the newest, and pages lately read from the store.</summary>
internal sealed class ReplayBuffer(MemoryBudget budget)
{
    // Enough for clients that reconnect after a blink. Older events are one read of the store away.
    private const int RecentBytes = 64 << 10;
    private const int UndeliveredBytes = 32 << 20;
    private const int PagedBytes = 8 << 20;

    private readonly EventWindow<TopicEvent> _recent = new(budget);
    private readonly EventWindow<TopicEvent> _paged = new(budget);
    private bool _keepsDelivered;

    public TopicEvent? Find(long sequence) => _recent.Find(sequence) ?? _paged.Find(sequence);

    public bool Holds(long sequence) => Find(sequence) is not null;

    /// <summary>The event that directly follows a position, if it is here.</summary>
    public TopicEvent? FindAfter(Position position)
    {
        var next = Find(position.Sequence + 1);
        return next?.Previous == position ? next : null;
    }

    public void AddNew(TopicEvent[] events)
    {
        _recent.Shrink(budget.IsSpent ? 0 : UndeliveredBytes);
        Add(_recent, events);
    }

    public void AddPage(TopicEvent[] events) => Add(_paged, events);

    public void ShrinkPages() => _paged.Shrink(budget.IsHalfSpent ? 0 : PagedBytes);

    /// <summary>
    /// From now until it is cleared, it keeps some events that every gateway has. Most topics are never asked for
    /// those, and carrying them through garbage collections took 3% of the CPU of a publish.
    /// </summary>
    public void KeepDelivered() => _keepsDelivered = true;

    /// <summary>Lets go of events that every gateway has. The rest stay even if retention has dropped them.</summary>
    public void Delivered(long throughSequence)
    {
        // The readers of events that no gateway has had may be on their way back.
        if (throughSequence == IPushSource.NoGateway && _recent.Weight > 0)
        {
            KeepDelivered();
        }

        _recent.Shrink(_keepsDelivered && !budget.IsHalfSpent ? RecentBytes : 0, throughSequence);
    }

    /// <summary>The same, but keeps none for readers that reconnect.</summary>
    public void Drop(long throughSequence) => _recent.Shrink(limit: 0, throughSequence);

    public void Clear()
    {
        _recent.Clear();
        _paged.Clear();
        _keepsDelivered = false;
    }

    /// <summary>The unbroken run after a position, up to a page of it.</summary>
    public TopicEvent[] RunAfter(Position after, long lastSequence, int count)
    {
        List<TopicEvent> run = [];
        var bytes = 0;
        while (after.Sequence < lastSequence && run.Count < count && bytes < Page.MaxBytes)
        {
            var next = FindAfter(after);
            if (next is null)
            {
                break;
            }

            run.Add(next);
            bytes += next.Data.Length;
            after = next.Position;
        }

        return [.. run];
    }

    private static void Add(EventWindow<TopicEvent> window, TopicEvent[] events)
    {
        foreach (var item in events)
        {
            window.Add(item.Position.Sequence, item, item.Weight);
        }
    }
}
