using Microsoft.Data.Sqlite;
using Topics.Grains.Log;
using Topics.Hosting.Lifetime;
using Topics.Silo.Sqlite;

namespace Topics.Tests.Stores;

/// <summary>Each store has damage that its last hub never met, so it opens only if the check is skipped.</summary>
public sealed class CleanStopTests : IDisposable
{
    private const int PageBytes = 4096;
    private const string SomeWrite = "INSERT INTO keys VALUES ('t', 'key', 1, 1, 1)";

    private readonly TempFolder _folder = new();

    public CleanStopTests() => Assert.SkipUnless(OperatingSystem.IsLinux(), "Elsewhere every start checks the file.");

    private string Database => _folder.File(SqliteFile.Name);

    [Fact]
    public void Starts_after_clean_stops_do_not_read_the_whole_file()
    {
        StopWithUnseenDamage();

        Assert.Null(Record.Exception(StartAndStop));
        Assert.Null(Record.Exception(StartAndStop));
    }

    [Fact]
    public void A_start_after_a_crash_checks_the_file_even_if_nothing_was_written()
    {
        StopWithUnseenDamage();
        new SqliteFile(_folder.Path).Dispose();

        AssertChecked();
    }

    [Fact]
    public void A_copy_is_checked_although_it_has_the_same_bytes_and_date()
    {
        StopWithUnseenDamage();
        var copy = _folder.File("copy");
        File.Copy(Database, copy);
        File.SetLastWriteTimeUtc(copy, File.GetLastWriteTimeUtc(Database));
        File.Move(copy, Database, overwrite: true);

        AssertChecked();
    }

    [Fact]
    public void A_file_that_was_put_in_place_while_the_hub_ran_is_checked()
    {
        StopWithUnseenDamage();
        var copy = _folder.File("copy");
        File.Copy(Database, copy);
        using (TestStores.OpenSqlite(_folder.Path))
        {
            File.Move(copy, Database, overwrite: true);
        }

        AssertChecked();
    }

    [Theory]
    [InlineData(2, 10)]
    [InlineData(2, 1)]
    [InlineData(3, 1)]
    public async Task An_event_that_is_missing_after_another_is_damage_wherever_a_page_ends(int missing, int pageSize)
    {
        TopicHead head;
        using (var log = TestStores.OpenSqlite(_folder.Path))
        {
            await log.CommitAsync(EventLogContract.Append("t", TopicHead.Absent, "one", "two", "three"));
            head = await log.LoadAsync("t");
        }

        SqliteEventLogTests.Execute(Database, $"DELETE FROM events WHERE sequence = {missing}");
        using var damaged = TestStores.OpenSqlite(_folder.Path);
        async Task ReadAllAsync()
        {
            var after = head.Base;
            while (await damaged.ReadAsync("t", after.Next(), pageSize) is [.., var last])
            {
                after = last.Position;
            }
        }

        Assert.Contains("damaged", (await Assert.ThrowsAsync<StoreException>(ReadAllAsync)).Message);
    }

    [Fact]
    public void A_file_that_was_cut_short_is_checked()
    {
        StopWithUnseenDamage();
        using (var file = File.OpenWrite(Database))
        {
            file.SetLength(file.Length - 100);
        }

        AssertChecked();
    }

    [Fact]
    public void A_file_is_checked_after_a_program_that_knows_nothing_of_the_note_has_written_to_it()
    {
        StopWithUnseenDamage();
        SqliteEventLogTests.Execute(Database, SomeWrite);

        AssertChecked();
    }

    [Fact]
    public void A_file_is_checked_if_such_a_program_has_left_its_writes_in_the_log()
    {
        StopWithUnseenDamage();
        using var other = SqliteFile.Connect(Database, SqliteOpenMode.ReadWrite);
        other.Open();
        other.Run(SomeWrite);

        AssertChecked();
    }

    [Fact]
    public void A_backup_of_a_stopped_hub_looks_for_damage_and_leaves_the_note_valid()
    {
        StopWithUnseenDamage();

        Assert.Throws<StartException>(() => SqliteBackup.Write(_folder.Path, _folder.File("copy.db")));
        Assert.Null(Record.Exception(StartAndStop));
    }

    [Fact]
    public async Task Damage_that_is_met_later_is_named_to_all_and_the_next_start_refuses_the_file()
    {
        const string Cause = "The embedded store is damaged";
        using var hub = await HubProcess.ServeAsync();
        var database = hub.Folder.File("topics-data/topics.db");
        await hub.PublishAsync("t", "acknowledged");
        await StopAsync(hub);
        Assert.True(CleanStop.Take(database), "SIGTERM is a clean stop");

        // As a failing disk does it, with no trace in the file's dates.
        Overwrite(database, EventsPageOf(database));
        CleanStop.Record(database);
        await hub.Restart().ReadyAsync();

        Assert.Contains(Cause, (await hub.SendAsync("GET", "/history/t")).Refused(503, "unavailable"));
        Assert.Contains(Cause, (await hub.SendAsync("POST", "/publish/t", "new")).Refused(503, "unavailable"));
        using var stream = await EventStream.OpenAsync(await hub.SendRawAsync("GET", "/subscribe/t?since=all"));
        var first = await stream.NextAsync();
        var last = first.EventType == "topics.open" ? await stream.NextAsync() : first;
        Assert.Equal(("topics.reconnect", """{"reason":"unavailable"}"""), (last.EventType, last.Data));
        await hub.LogsOnceAsync(Cause);

        await StopAsync(hub);
        Assert.Equal(1, await hub.Restart().Process.ExitAsync());
        Assert.Contains("is damaged or is not a Topics store", hub.Log);
    }

    public void Dispose() => _folder.Dispose();

    private static async Task StopAsync(HubProcess hub)
    {
        hub.Process.Terminate();
        Assert.Equal(0, await hub.Process.ExitAsync());
    }

    private static long EventsPageOf(string database)
    {
        using var connection = SqliteFile.Connect(database, SqliteOpenMode.ReadWrite);
        connection.Open();
        return (long)connection.Run("SELECT rootpage FROM sqlite_schema WHERE name = 'events'")!;
    }

    private static void Overwrite(string database, long page)
    {
        using var file = File.OpenHandle(database, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        RandomAccess.Write(file, new byte[PageBytes], (page - 1) * PageBytes);
    }

    private void StartAndStop() => TestStores.OpenSqlite(_folder.Path).Dispose();

    private void StopWithUnseenDamage()
    {
        StartAndStop();
        var page = EventsPageOf(Database);
        using var log = TestStores.OpenSqlite(_folder.Path);
        Overwrite(Database, page);
    }

    private void AssertChecked() => Assert.Contains("damaged", Assert.Throws<StartException>(StartAndStop).Message);
}
