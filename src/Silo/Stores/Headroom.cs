using Topics.Grains.Log;

namespace Topics.Silo.Stores;

/// <summary>
/// Refuses events while a store still has a reserve, because reading, purging and joining the cluster all need some
/// room. Between two measurements it counts what it has let in. Thread-safe.
/// </summary>
/// <param name="health">Is told when the store becomes full, and when it has room again.</param>
/// <param name="full">Makes the failure for a commit that does not fit.</param>
/// <param name="largestReserve">The reserve is an eighth of the capacity, up to this many bytes.</param>
/// <param name="costFactor">How many bytes the store may need for each byte of a commit's weight.</param>
internal sealed class Headroom(StoreHealth health, Func<StoreException> full, long largestReserve, double costFactor)
{
    private const long Unlimited = long.MaxValue / 2;
    private const int ReserveDivisor = 8;

    // Other silos write too, so each measures again after using this share of the spare room.
    private const int TrustedShareDivisor = 8;

    private readonly Lock _lock = new();
    private long _reserve;
    private long _spareWhenMeasured = Unlimited;
    private long _admittedWhenMeasured;
    private long _admitted;
    private long _refusedCost;

    /// <summary>A running total. Read it before a measurement, and give it to <see cref="Measured"/>.</summary>
    public long Admitted => Volatile.Read(ref _admitted);

    /// <summary>The room above the reserve, which is negative once the reserve is in use.</summary>
    public long Spare => _spareWhenMeasured - (_admitted - _admittedWhenMeasured);

    public void Measured(long free, long capacity, long admittedBefore)
    {
        lock (_lock)
        {
            _reserve = Math.Min(capacity / ReserveDivisor, largestReserve);
            _spareWhenMeasured = free - _reserve;
            _admittedWhenMeasured = admittedBefore;

            // A store on the brink would otherwise be full and not full by turns.
            var enough = Math.Clamp(_refusedCost, _reserve / 4, _reserve);
            if (_spareWhenMeasured < 0)
            {
                health.Report(full());
            }
            else if (_spareWhenMeasured >= enough)
            {
                _refusedCost = 0;
                health.Clear(StoreTrouble.Full);
            }
        }
    }

    /// <summary>The store has no limit, or does not show it.</summary>
    public void MeasuredUnlimited() => Measured(Unlimited, capacity: 0, Admitted);

    /// <summary>The store itself has refused a write, whatever the last measurement said.</summary>
    public void Exhausted() => Measured(free: -largestReserve, capacity: 0, Admitted);

    /// <summary>Whether the last measurement is too old to decide on commits of this weight.</summary>
    public bool NeedsMeasuring(long weight)
    {
        lock (_lock)
        {
            var usedSince = _admitted - _admittedWhenMeasured + CostOf(weight);
            return health.Has(StoreTrouble.Full) || usedSince > _spareWhenMeasured / TrustedShareDivisor;
        }
    }

    /// <summary>Returns null if the commit may be written, and else its failure.</summary>
    public StoreException? Admit(Commit commit)
    {
        if (!commit.AddsEvents && !commit.CreatesTopic)
        {
            return null;
        }

        var cost = CostOf(commit.Weight);
        lock (_lock)
        {
            // Readers of new topics need a head each, and may use half of the reserve for that.
            var fits = commit.AddsEvents
                ? cost <= Spare && !health.Has(StoreTrouble.Full)
                : cost <= Spare + (_reserve / 2);
            if (fits)
            {
                _admitted += cost;
                return null;
            }

            var refusal = full();
            _refusedCost = Math.Max(_refusedCost, cost);
            health.Report(refusal);
            return refusal;
        }
    }

    private long CostOf(long weight) => (long)(weight * costFactor);
}
