namespace Topics.Bench.Load;

/// <summary>An event to publish, and the time from which its latency counts.</summary>
internal readonly record struct Turn(long Number, long Due);
