using Microsoft.Data.Sqlite;
using SQLitePCL;
using Topics.Grains.Log;
using Topics.Silo.Stores;

namespace Topics.Silo.Sqlite;

internal static class SqliteErrors
{
    private const string Damaged = "The embedded store is damaged. Restore it from a backup.";

    public static StoreException DiskFull() =>
        StoreException.For(
            StoreTrouble.Full,
            "The disk that holds the data directory is full. Purge topics, free some space, "
                + "or set a lower Topics:Retention:MaxTotalBytes. The hub recovers by itself."
        );

    public static StoreException NoRoomToDelete() =>
        StoreException.For(
            StoreTrouble.Full,
            "The disk that holds the data directory is so full that nothing can be deleted. "
                + "Free 10 MB on it, and the hub will recover by itself."
        );

    /// <summary>Also takes note of damage, which a start after a clean stop has not looked for.</summary>
    public static StoreException Explain(Exception error, StoreHealth health)
    {
        if (error is not SqliteException { SqliteErrorCode: raw.SQLITE_CORRUPT or raw.SQLITE_NOTADB })
        {
            return error as StoreException ?? ExplainByCode(error);
        }

        health.ReportDamage(Damaged);
        return new StoreException(Damaged, refused: true);
    }

    private static StoreException ExplainByCode(Exception error) =>
        (error as SqliteException)?.SqliteErrorCode switch
        {
            raw.SQLITE_FULL => DiskFull(),
            raw.SQLITE_IOERR or raw.SQLITE_READONLY or raw.SQLITE_CANTOPEN => StoreException.For(
                StoreTrouble.ReadOnly,
                "The disk that holds the data directory is full, read-only or failing. "
                    + "Mend that, and the hub will recover by itself."
            ),
            _ => new StoreException($"The embedded store failed. {error.Message}"),
        };
}
