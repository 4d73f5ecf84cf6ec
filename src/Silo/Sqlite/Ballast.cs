namespace Topics.Silo.Sqlite;

/// <summary>
/// A file that only takes up room. When another program fills the disk, deleting it leaves enough to move the
/// write-ahead log into the database, and then to start and to purge.
/// </summary>
internal static class Ballast
{
    public static void Lay(string directory, long bytes)
    {
        var path = PathIn(directory);
        if (File.Exists(path))
        {
            return;
        }

        try
        {
            using var file = File.OpenHandle(path, FileMode.CreateNew, FileAccess.Write, preallocationSize: bytes);
            RandomAccess.SetLength(file, bytes);
        }
        catch (Exception error) when (error is IOException or ArgumentException or UnauthorizedAccessException)
        {
            // The hub works without it, as long as the disk has room.
        }
    }

    public static void Drop(string directory)
    {
        try
        {
            File.Delete(PathIn(directory));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The disk is read-only, which SQLite will report.
        }
    }

    private static string PathIn(string directory) => Path.Combine(directory, "ballast");
}
