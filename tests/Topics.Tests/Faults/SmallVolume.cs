namespace Topics.Tests.Faults;

/// <summary>A file system in memory. It can only be mounted in a <see cref="Sandbox"/>.</summary>
internal sealed class SmallVolume : IAsyncDisposable
{
    private readonly TempFolder _folder = new();

    public string Path => _folder.Path;

    public static async Task<SmallVolume> MountAsync(string size = "32m")
    {
        var volume = new SmallVolume();
        await Sandbox.ExecuteAsync("mount", "-t", "tmpfs", "-o", "size=" + size, "tmpfs", volume.Path);
        return volume;
    }

    public long LengthOf(string name) => new FileInfo(_folder.File(name)).Length;

    /// <summary>Takes every free byte, as another program might.</summary>
    public void FillUp()
    {
        File.WriteAllBytes(_folder.File("filler"), new byte[new DriveInfo(Path).AvailableFreeSpace]);
        Assert.Equal(0, new DriveInfo(Path).AvailableFreeSpace);
    }

    public async ValueTask DisposeAsync()
    {
        await Sandbox.ExecuteAsync("umount", Path);
        _folder.Dispose();
    }
}
