namespace Topics.Client.Http;

/// <summary>The pauses between the attempts of one call or subscription.</summary>
internal sealed class Backoff(TopicsClientOptions options)
{
    private static readonly TimeSpan First = TimeSpan.FromMilliseconds(250),
        Longest = TimeSpan.FromSeconds(15),
        LongestAsked = TimeSpan.FromDays(1);

    private int _failures;
    private long? _failingSince;

    public void Reset() => (_failures, _failingSince) = (0, null);

    /// <summary>Doubles each time, is spread so that clients do not return together, and is never less than the hub asked for.</summary>
    public TimeSpan Next(TimeSpan? asked)
    {
        var own =
            Math.Min(First.Ticks << Math.Min(_failures++, 10), Longest.Ticks)
            * (0.5 + (Random.Shared.NextDouble() / 2));
        return TimeSpan.FromTicks(Math.Clamp(asked?.Ticks ?? 0, (long)own, LongestAsked.Ticks));
    }

    /// <summary>Null if the next attempt would start after the retry period.</summary>
    public TimeSpan? NextInPeriod(TimeSpan? asked)
    {
        _failingSince ??= options.TimeProvider.GetTimestamp();
        var (left, pause) = (
            options.RetryPeriod - options.TimeProvider.GetElapsedTime(_failingSince.Value),
            Next(asked)
        );
        return left <= TimeSpan.Zero || asked > left ? null
            : pause < left ? pause
            : left;
    }
}
