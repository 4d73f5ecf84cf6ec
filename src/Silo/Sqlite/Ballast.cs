using System.Security.Cryptography;

namespace Topics.Silo.Sqlite;

/// <summary>
/// A file that only takes up room. When another program fills the disk, deleting it leaves enough to start and to purge.
/// </summary>
internal static class Ballast
{
    public const int Bytes = 1 << 20;

    public static void Lay(string directory)
    {
        var path = PathIn(directory);
        try
        {
            if (!File.Exists(path))
            {
                // Random, so that a file system which compresses still sets the room aside.
                File.WriteAllBytes(path, RandomNumberGenerator.GetBytes(Bytes));
            }
        }
        catch (Exception error)
            when (error is IOException or ArgumentOutOfRangeException or UnauthorizedAccessException)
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
