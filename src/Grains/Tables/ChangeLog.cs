using Topics.Grains.Calls;

namespace Topics.Grains.Tables;

/// <summary>A follower's place in a <see cref="ChangeLog{T}"/>. The default is in none.</summary>
[GenerateSerializer, Immutable, Alias("change-cursor")]
internal readonly record struct ChangeCursor([property: Id(0)] long Log, [property: Id(1)] long Next);

/// <summary>
/// What has changed since a cursor. If <c>Items</c> is null that is not known, and the follower must read the whole
/// state again before it goes on from <c>Next</c>.
/// </summary>
[GenerateSerializer, Immutable, Alias("changes`1")]
internal sealed record Changes<T>([property: Id(0)] ChangeCursor Next, [property: Id(1)] T[]? Items);

/// <summary>
/// A grain's latest changes, which gateways follow with one held call after another. It keeps nothing about them, so a
/// lost reply or a moved grain needs no care. Each change must give a whole new value, so that applying it to a newer
/// copy does no lasting harm. Only its grain may call it.
/// </summary>
internal sealed class ChangeLog<T>(TimeProvider time)
{
    private const int MostKept = 8192;
    private const int MostInAReply = 2000;

    // Less than the time for which a caller waits.
    private static readonly TimeSpan LongestHold = TimeSpan.FromSeconds(2);

    private readonly List<T> _items = [];
    private TaskCompletionSource? _news;
    private long _dropped;

    /// <summary>Differs for each activation, and for each time that one loads its state.</summary>
    public long Id { get; } = Random.Shared.NextInt64(1, long.MaxValue);

    private long End => _dropped + _items.Count;

    public void Add(T item)
    {
        if (_items.Count == MostKept)
        {
            Drop(MostKept / 2);
        }

        _items.Add(item);
        Wake();
    }

    /// <summary>Answers the calls that are held.</summary>
    public void Wake()
    {
        _news?.SetResult();
        _news = null;
    }

    /// <summary>Waits a little if there is no change yet.</summary>
    public async Task<Changes<T>> ReadAsync(ChangeCursor cursor, CancellationToken stopping)
    {
        if (cursor == new ChangeCursor(Id, End))
        {
            await WaitAsync(stopping);
        }

        if (cursor.Log != Id || cursor.Next < _dropped)
        {
            return new Changes<T>(new ChangeCursor(Id, End), Items: null);
        }

        var count = (int)Math.Min(End - cursor.Next, MostInAReply);
        var items = _items.GetRange((int)(cursor.Next - _dropped), count);
        return new Changes<T>(cursor with { Next = cursor.Next + count }, [.. items]);
    }

    private async Task WaitAsync(CancellationToken stopping)
    {
        var endBefore = End;
        _news ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        await _news.Task.WaitAsync(LongestHold, time, stopping).ConfigureAwait(InGrain.IgnoringFailure);

        // After so long a quiet, every follower that is alive has had them all.
        if (End == endBefore)
        {
            Drop(_items.Count);
            _items.TrimExcess();
        }
    }

    private void Drop(int count)
    {
        _items.RemoveRange(0, count);
        _dropped += count;
    }
}
