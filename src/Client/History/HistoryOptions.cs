namespace Topics.Client;

/// <summary>Where a read of history starts, and which events it returns.</summary>
public sealed record HistoryOptions
{
    /// <summary>
    /// Where to start without a <see cref="LastEventId"/>: <c>all</c> (the default), <c>latest</c>, <c>now</c>, an age
    /// such as <c>10m</c>, or a time in RFC 3339 or in Unix seconds or milliseconds. It applies to each topic.
    /// </summary>
    public string? Since { get; init; }

    /// <summary>
    /// Starts at each topic's newest events, this many of them. It wins over <see cref="Since"/>, and
    /// <see cref="LastEventId"/> wins over it.
    /// </summary>
    public int? Last { get; init; }

    /// <summary>Starts after this id, which is an event's or a <see cref="HistoryPage.Next"/>.</summary>
    public string? LastEventId { get; init; }

    /// <summary>Returns only events with one of these names. Unnamed events are called <c>message</c>.</summary>
    public IReadOnlyList<string>? EventNames { get; init; }

    /// <summary>
    /// Returns only events whose JSON data meets all these conditions. Each is a path and a value, such as
    /// <c>user.id:42</c>.
    /// </summary>
    public IReadOnlyList<string>? Where { get; init; }

    /// <summary>The most events in a page. The default is 1,000, which is also the most that the hub allows.</summary>
    public int? PageSize { get; init; }

    /// <summary>
    /// Called before the events of a page that has a gap. Without it, a gap throws <see cref="TopicsException"/> with
    /// the code <c>gap</c>. Only <see cref="TopicsHistoryExtensions.ReadHistoryAsync"/> calls it.
    /// </summary>
    public Func<Task>? OnGap { get; init; }

    /// <summary>
    /// Called after the last event of a topic whose publisher was cut off. Without it, that throws
    /// <see cref="TopicsException"/> with the code <c>cut_off</c>. Only
    /// <see cref="TopicsHistoryExtensions.ReadHistoryAsync"/> calls it.
    /// </summary>
    public Func<Task>? OnCutOff { get; init; }
}
