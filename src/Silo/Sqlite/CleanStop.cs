using System.Runtime.InteropServices;
using System.Text;

namespace Topics.Silo.Sqlite;

/// <summary>
/// A note of the database file as a clean stop left it, which spares the next start the check of the whole file.
/// Whatever goes wrong here only costs that check.
/// </summary>
/// <remarks>
/// The note holds the file's inode and the time of its last change, which no program can set, and which only a snapshot
/// of the whole volume keeps. So it needs no help from whoever else touches the file, such as version 0.1. Only Linux
/// is asked for them.
/// </remarks>
internal static class CleanStop
{
    public const string Name = "clean-stop";

    // AT_FDCWD, and STATX_MTIME | STATX_CTIME | STATX_INO | STATX_SIZE.
    private const int WorkingDirectory = -100;
    private const uint WantedFields = 0x40 | 0x80 | 0x100 | 0x200;

    /// <summary>The database must be closed, and its directory still locked.</summary>
    public static void Record(string database)
    {
        try
        {
            if (Describe(database) is null)
            {
                return;
            }

            // File times move in ticks, so a write in the same tick as the hub's last would otherwise not show.
            File.SetLastWriteTimeUtc(database, File.GetLastWriteTimeUtc(database).AddMilliseconds(-1));
            File.WriteAllText(NoteOf(database), Describe(database));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The disk is full or read-only.
        }
    }

    /// <summary>Returns whether the database is as a clean stop left it. A note counts for one start only.</summary>
    public static bool Take(string database)
    {
        try
        {
            var noted = File.ReadAllText(NoteOf(database));
            File.Delete(NoteOf(database));
            return noted == Describe(database);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    /// <summary>Null if the system does not tell.</summary>
    public static ulong? InodeOf(string database) => StatusOf(database)?.Inode;

    private static string NoteOf(string database) => Path.Combine(Path.GetDirectoryName(database)!, Name);

    // Null if the system does not tell, or if part of the database is in the write-ahead log.
    private static string? Describe(string database)
    {
        var log = new FileInfo(database + "-wal");
        if (log is { Exists: true, Length: > 0 } || StatusOf(database) is not { } file)
        {
            return null;
        }

        return $"inode {file.Inode} size {file.Size} written {file.Written} changed {file.Changed}\n";
    }

    private static FileStatus? StatusOf(string path)
    {
        if (!OperatingSystem.IsLinux())
        {
            return null;
        }

        try
        {
            var name = Encoding.UTF8.GetBytes(path + '\0');
            var failed = GetStatus(WorkingDirectory, name, flags: 0, WantedFields, out var status) != 0;
            return failed || (status.Fields & WantedFields) != WantedFields ? null : status;
        }
        catch (EntryPointNotFoundException)
        {
            // The C library is older than glibc 2.28 or musl 1.2.5.
            return null;
        }
    }

    [DllImport("libc", EntryPoint = "statx")]
    private static extern int GetStatus(int directory, byte[] path, int flags, uint fields, out FileStatus status);

    /// <summary>This has the layout of C's <c>struct statx</c>, which is the same on every processor.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private readonly struct FileStatus
    {
        [FieldOffset(0)]
        public readonly uint Fields;

        [FieldOffset(32)]
        public readonly ulong Inode;

        [FieldOffset(40)]
        public readonly ulong Size;

        [FieldOffset(96)]
        public readonly FileTime Changed;

        [FieldOffset(112)]
        public readonly FileTime Written;
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly struct FileTime
    {
        private readonly long _seconds;
        private readonly uint _nanoseconds;

        public override string ToString() => $"{_seconds}.{_nanoseconds:D9}";
    }
}
