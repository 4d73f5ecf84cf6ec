namespace Topics.Gateway.Telemetry;

/// <summary>A running total behind a metric. Thread-safe.</summary>
internal sealed class Tally
{
    private long _value;

    public long Value => Volatile.Read(ref _value);

    public void Add(long amount) => Interlocked.Add(ref _value, amount);
}
