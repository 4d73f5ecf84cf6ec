using Microsoft.Data.Sqlite;
using Topics.Grains.Log;
using Topics.Silo.Stores;

namespace Topics.Silo.Sqlite;

/// <summary>
/// Keeps room on the disk, since even deleting needs some, and gives freed space back. Used on the worker's thread
/// only, and never inside a transaction.
/// </summary>
internal sealed class DiskSpace
{
    private const long LargestBallast = 6 << 20;
    private const int BallastDivisor = 16;

    // With less than this free, the write-ahead log has no room to bring events to the file's free pages.
    private const long LeastRoomForLog = 256 << 10;

    // Freed pages are used again, so a busy store that keeps its size has no need to give them back.
    private const long FewestBytesToGiveBack = 1 << 20;
    private const int FreeShareDivisor = 8;

    // Each page that is given back may move another, through the log. A full disk has only the ballast's room for that.
    private const int PagesInAStep = 1024;
    private const int PagesInASmallStep = 64;

    private const long IncrementalVacuum = 2;

    // What is written goes to the write-ahead log, and later to the database.
    private static readonly RoomRules Room = new(SqliteErrors.DiskFull, LargestReserve: 64 << 20, CostFactor: 2);

    private readonly SqliteFile _file;
    private readonly StoreHealth _health;
    private readonly DriveInfo _drive;
    private readonly Headroom _headroom;
    private readonly long _pageSize;
    private readonly long _ballastBytes;
    private readonly bool _canShrink;

    // The part of what the headroom has admitted that is on the disk, and so shows in a measurement.
    private long _written;

    public DiskSpace(SqliteFile file, StoreHealth health, TimeProvider time)
    {
        _file = file;
        _health = health;
        _drive = new DriveInfo(file.Directory);
        _headroom = new Headroom(Room, health, time);
        _ballastBytes = Math.Min(_drive.TotalSize / BallastDivisor, LargestBallast);
        _pageSize = Pragma("page_size");
        _canShrink = Pragma("auto_vacuum") == IncrementalVacuum;
        if (!_canShrink)
        {
            _canShrink = TryMakeShrinkable();
        }

        Measure();
    }

    private long DatabaseBytes => Pragma("page_count") * _pageSize;

    private long FreePageBytes => Pragma("freelist_count") * _pageSize;

    /// <summary>Returns null if the commit may be written, and else its failure.</summary>
    public StoreException? Admit(Commit commit)
    {
        if (_headroom.NeedsMeasuring(commit.Weight))
        {
            Measure(wanted: (long)(commit.Weight * Room.CostFactor));
        }

        return _headroom.Admit(commit);
    }

    /// <summary>All commits that were admitted have been written, or have failed.</summary>
    public void EndGroup() => _written = _headroom.Admitted;

    /// <summary>The disk has refused a write. Frees what can be freed without deleting events.</summary>
    public void Exhausted()
    {
        _headroom.Exhausted();
        Ballast.Drop(_file.Directory);
        EmptyLog();
    }

    /// <summary>
    /// Moves the write-ahead log into the database, and frees its space. A running backup prevents that.
    /// </summary>
    public void EmptyLog()
    {
        try
        {
            _file.Scalar("PRAGMA wal_checkpoint(TRUNCATE)");
        }
        catch (SqliteException)
        {
            // The database has no room to grow, so the log stays until there is.
        }
    }

    /// <summary>Gives some freed space back to the disk, and returns whether there is more to give.</summary>
    public bool Shrink()
    {
        var isFull = _health.Has(StoreTrouble.Full);
        var worthGivingBack = isFull ? 0 : Math.Max(FewestBytesToGiveBack, DatabaseBytes / FreeShareDivisor);
        if (!_canShrink || FreePageBytes <= worthGivingBack)
        {
            return false;
        }

        // The pragma frees one page for each row that is read from it.
        _file.Rows(_ => 0, $"PRAGMA incremental_vacuum({(isFull ? PagesInASmallStep : PagesInAStep)})");
        EmptyLog();
        return true;
    }

    public void Measure(long wanted = 0)
    {
        MeasureAsItIs();
        if (_headroom.Spare < wanted || _health.Has(StoreTrouble.Full))
        {
            EmptyLog();
            MeasureAsItIs();
        }

        if (_drive.AvailableFreeSpace > 2 * _ballastBytes && _headroom.Spare > 2 * _ballastBytes)
        {
            Ballast.Lay(_file.Directory, _ballastBytes);
        }
    }

    private void MeasureAsItIs()
    {
        // Some file systems, such as a tmpfs without a limit, report no size and no free space.
        if (_drive.TotalSize == 0)
        {
            _headroom.MeasuredUnlimited();
            return;
        }

        // Pages that are still only in the log will need room in the database too.
        var pendingGrowth = Math.Max(0, DatabaseBytes - new FileInfo(_file.Path).Length);
        var onDisk = _drive.AvailableFreeSpace - pendingGrowth;

        // The file's own free pages take new events too.
        var inFile = onDisk >= LeastRoomForLog ? FreePageBytes : 0;
        _headroom.Measured(onDisk + inFile, _drive.TotalSize, _written);

        // The ballast's room must take all that is in the log, and leave a third for the purge that follows. The log
        // may use a quarter of the free disk, since the commit that takes it past its limit needs room too.
        var coveredByBallast = _ballastBytes * 2 / 3;
        var shareOfDisk = Math.Max(onDisk, LeastRoomForLog) / 4;
        var logBytes = Math.Min(coveredByBallast, shareOfDisk);
        _file.RunOnce($"PRAGMA wal_autocheckpoint = {Math.Max(1, logBytes / _pageSize)}");
    }

    // A file of version 0.1 cannot shrink until it is rebuilt. That needs room for two more copies of its data.
    private bool TryMakeShrinkable()
    {
        if (_drive.AvailableFreeSpace < (2 * (DatabaseBytes - FreePageBytes)) + _ballastBytes)
        {
            return false;
        }

        try
        {
            _file.RunOnce("PRAGMA auto_vacuum = INCREMENTAL; VACUUM");
            return true;
        }
        catch (SqliteException)
        {
            // SQLite's temporary folder is too small. The file is as it was, and a later start tries again.
            return false;
        }
        finally
        {
            EmptyLog();
        }
    }

    private long Pragma(string name) => (long)_file.Scalar("PRAGMA " + name)!;
}
